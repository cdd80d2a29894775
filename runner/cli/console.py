"""How the commands print. A user's text is never read as markup or as terminal codes."""

import logging
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress


def safe(text: str) -> str:
    """Escape the control characters of a text, except its line breaks."""
    from instances.text import printable  # This loads NumPy, which `--help` does not need.

    return "\n".join(map(printable, text.split("\n")))


def note(text: str) -> None:
    """Print to standard error. During a live display, the text appears above the display."""
    with suppress(OSError):  # A closed terminal must not end a study.
        print(safe(text), file=sys.stderr, flush=True)


class _NoteHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


def show_notes() -> None:
    """Print the messages that makespan logs from now on."""
    logger = logging.getLogger("makespan")
    logger.handlers, logger.propagate = [_NoteHandler()], False
    logger.setLevel(logging.INFO)
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # It warns of a read-only home.


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(*table_lines(header, rows), sep="\n")


def table_lines(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """Lay out a table with its first column aligned left, and the others aligned right.

    A table of rich would wrap or cut long labels to fit the terminal, and grep could not find them.
    """
    from rich.cells import cell_len

    from instances.text import printable

    lines = [
        [f"{c:,}" if type(c) is int else printable(str(c)) for c in r] for r in [header, *rows]
    ]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        yield "  ".join([line[0] + gaps[0], *map(str.__add__, gaps[1:], line[1:])])


def duration(seconds: float) -> str:
    """Write a duration in at most two units, such as `42 s`, `3 min 20 s` or `2 d 5 h`."""
    if seconds < 10:
        return f"{seconds:.2g} s" if seconds < 9.95 else "10 s"
    minutes, rest = divmod(round(seconds), 60)
    parts = [(minutes // 1440, "d"), (minutes // 60 % 24, "h"), (minutes % 60, "min"), (rest, "s")]
    first = next(position for position, (count, _) in enumerate(parts) if count)
    return " ".join(f"{count:,} {unit}" for count, unit in parts[first : first + 2] if count)
