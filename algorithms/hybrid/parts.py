"""How the parts of `hybrid` share one core.

A part is a generator. It pauses about once a millisecond, and yields the *work* that it has done
since its last pause: a count of steps that take about a nanosecond each. No part reads the clock,
so a run can be repeated exactly.
"""

from collections.abc import Callable, Generator, Sequence
from typing import TypeVar, cast

Part = Generator[int, None, None]
WORK_PER_TURN = 500_000
Answer = TypeVar("Answer")


def finish(steps: Generator[int, None, Answer]) -> Answer:
    """Run a part to its end without a pause, and return its answer."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return cast(Answer, end.value)


def take_turns(parts: list[Part], shares: Callable[[int], Sequence[float]]) -> Part:
    """Always run the part that is furthest behind its share of the work.

    `shares` takes the total work so far, and gives the current share of each part.
    """
    charged, total = dict.fromkeys(range(len(parts)), 0.0), 0
    while charged:
        turn = min(charged, key=charged.__getitem__)
        work = next(parts[turn], None)
        if work is None:
            del charged[turn]
        else:
            charged[turn] += work / shares(total)[turn]
            total += work
        yield work or 0


def run_for(part: Part, allowed_work: float) -> Part:
    """Run a part alone until it has done this much work. It can be resumed later."""
    for work in part:
        yield work
        if (allowed_work := allowed_work - work) <= 0:
            break
