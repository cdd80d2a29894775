"""How the parts of `hybrid` share one core, or several.

A part is a generator. It pauses about once a millisecond, and yields the *work* that it has done
since its last pause: a count of steps that take about a nanosecond each. No part reads the clock,
so a run on one thread can be repeated exactly. Kernels release Python's lock, so that several
threads can each run a part.
"""

import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from typing import NamedTuple, TypeVar, cast

from algorithms.pauses import wait_for_clocks

Part = Generator[int, None, None]
WORK_PER_TURN = 500_000
Answer = TypeVar("Answer")
# Each turn is taken within this block. A part ends if the block suppresses its exception.
around_turns = ContextVar[Callable[[], AbstractContextManager[object]]](
    "around_turns", default=nullcontext
)


class Share(NamedTuple):
    """A part and its share of the work. The share may be a function of all the work so far."""

    part: Part
    size: float | Callable[[int], float]


def copies(make: Callable[[], Part], size: float, threads: int) -> list[Share]:
    """Divide a share among as many copies of a randomised part as there are threads."""
    return [Share(make(), size / threads) for _ in range(threads)]


def finish(steps: Generator[int, None, Answer]) -> Answer:
    """Run a part to its end without a pause, and return its answer."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return cast(Answer, end.value)


def at_once(part: Part) -> Part:
    """Count little of a part's work, so that a short part ends within the first generation."""
    for work in part:
        yield 1 + work // 1000
    yield WORK_PER_TURN  # The caller now sees its result, before any other part begins.


def run_for(part: Part, allowed_work: float) -> Part:
    """Run a part alone until it has done this much work. It can be resumed later."""
    while (work := _turn_of(part)) is not None:
        yield work
        if (allowed_work := allowed_work - work) <= 0:
            break


def take_turns(shares: Sequence[Share], threads: int = 1) -> Part:
    """Let each thread always run the free part that is furthest behind its share of the work.

    The other threads work until this generator ends or is closed, and it yields their work too.
    """
    turns, reported = _Turns(shares), 0
    others = [threading.Thread(target=turns.serve, daemon=True) for _ in range(threads - 1)]
    try:
        for thread in others:
            thread.start()
        while turns.take_one():
            work = turns.total - reported
            reported += work
            yield work
    finally:
        turns.is_over = True
        for thread in others:
            if thread.is_alive():
                thread.join()
    if turns.error:
        raise turns.error


def _turn_of(part: Part) -> int | None:
    """Run a part up to its next pause, and return its work, or None if it has ended."""
    wait_for_clocks()
    with around_turns.get()():
        return next(part, None)
    return None


class _Turns:
    def __init__(self, shares: Sequence[Share]) -> None:
        self.total = 0
        self.is_over = False
        self.error: Exception | None = None  # that another thread has met
        self._shares, self._n_running = shares, 0
        self._charged = dict.fromkeys(range(len(shares)), 0.0)  # of the parts that wait
        self._lock = threading.Condition()

    def serve(self) -> None:
        try:
            while self.take_one():
                pass
        except Exception as error:
            self.error, self.is_over = error, True

    def take_one(self) -> bool:
        """Run one part up to its next pause. Say whether there is more to do."""
        with self._lock:
            if self.is_over or not (self._charged or self._n_running):
                return False
            if not self._charged:
                self._lock.wait(0.002)
                return True
            turn = min(self._charged, key=lambda turn: (self._charged[turn], turn))
            charged = self._charged.pop(turn)
            self._n_running += 1
        part, size = self._shares[turn]
        work = _turn_of(part)
        with self._lock:
            self._n_running -= 1
            if work is not None:
                self._charged[turn] = charged + work / (
                    size(self.total) if callable(size) else size
                )
                self.total += work
        return True
