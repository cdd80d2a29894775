"""How the commands write. Users' text is never taken for markup or obeyed by the terminal."""

import logging
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress

from rich.cells import cell_len

from instances.text import printable


def safe(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def note(text: str) -> None:
    """Writes to standard error, which a live display redirects so that lines land above it."""
    with suppress(OSError):  # a closed terminal must not end a study
        print(safe(text), file=sys.stderr, flush=True)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


def show_notes() -> None:
    """Prints what the library logs."""
    logger = logging.getLogger("makespan")
    logger.handlers, logger.propagate = [_Notes()], False
    logger.setLevel(logging.INFO)
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # it complains of a read-only home


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Names in the first column, and figures in the others."""
    lines = [
        [f"{c:,}" if type(c) is int else printable(str(c)) for c in r] for r in [header, *rows]
    ]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        print(line[0] + gaps[0], *map(str.__add__, gaps[1:], line[1:]), sep="  ")


def duration(seconds: float) -> str:
    """Two units at most: `42 s`, `3 min 20 s`, `2 d 5 h`."""
    if seconds < 10:
        return f"{seconds:.2g} s" if seconds < 9.95 else "10 s"
    minutes, rest = divmod(round(seconds), 60)
    parts = [(minutes // 1440, "d"), (minutes // 60 % 24, "h"), (minutes % 60, "min"), (rest, "s")]
    first = next(position for position, (count, _) in enumerate(parts) if count)
    return " ".join(f"{count:,} {unit}" for count, unit in parts[first : first + 2] if count)
