"""What SIGINT and SIGTERM do to a command.

An exception from a signal handler may surface anywhere: in an import, a callback or a destructor,
where it is lost or turned into another error. So a signal ends the process at once, which the
results folder survives. It raises only inside `tidy_stop`, where there is something to clean up.
"""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any

_SIGNALS = signal.SIGINT, signal.SIGTERM
_SECONDS_TO_TIDY = 60.0


def stop_at_once() -> None:
    for number in _SIGNALS:
        signal.signal(number, exit_at_once)


def exit_at_once(number: int, frame: FrameType | None = None) -> None:
    with suppress(OSError, ValueError, RuntimeError):
        sys.stdout.flush()
    os._exit(128 + number)


@contextmanager
def stop_afterwards() -> Iterator[None]:
    """Finish the block before the first signal takes effect. A second one does not wait."""
    received: list[int] = []

    def remember(number: int, frame: FrameType | None) -> None:
        stop_at_once()
        received.append(number)

    for number in _SIGNALS:
        signal.signal(number, remember)
    try:
        yield
    finally:
        stop_at_once()
    if received:
        exit_at_once(received[0])


@contextmanager
def tidy_stop() -> Iterator[None]:
    """Let the first signal leave the block by an exception, whatever a library makes of it."""
    received: list[int] = []
    last_resort = threading.Timer(_SECONDS_TO_TIDY, lambda: exit_at_once(received[0]))
    last_resort.daemon = True

    def interrupt(number: int, frame: FrameType | None) -> None:
        stop_at_once()
        received.append(number)
        if len(received) == 1:
            last_resort.start()
        raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)

    def on_lost_exception(lost: Any) -> None:
        if received and isinstance(lost.exc_value, KeyboardInterrupt | SystemExit):
            signal.signal(received[0], interrupt)
            threading.Timer(0.01, os.kill, [os.getpid(), received[0]]).start()
        else:
            hook(lost)

    before = {number: signal.signal(number, interrupt) for number in _SIGNALS}
    hook, sys.unraisablehook = sys.unraisablehook, on_lost_exception
    try:
        yield
    finally:
        sys.unraisablehook = hook
        for number, handler in before.items():
            signal.signal(number, handler)
        if received:
            last_resort.cancel()
            raise SystemExit(128 + received[0]) from None
