"""Shows a study's progress: live on a terminal, and otherwise as a plain line now and then."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from instances.text import printable
from runner.cli.console import duration, note
from runner.execution.pool import Activity
from runner.execution.progress import Progress
from runner.report.wording import count
from runner.study.design import Design

_COMPILING = "compiling, off the clock; the first time can take a minute"
_FIRST_LINE_SECONDS, _LONGEST_SILENCE = 5.0, 300.0


@contextmanager
def watch(design: Design, progress: Progress) -> Iterator[None]:
    note(
        f"{design.name}: {count(progress.total, 'run')} to do on "
        f"{count(progress.workers, 'worker')}"
    )
    console = Console(stderr=True)
    try:
        if sys.stderr.isatty() and not console.is_dumb_terminal:
            with Live(
                console=console,
                get_renderable=lambda: _panel(design, progress, console.height - 4),
                transient=True,
            ):
                yield
        else:
            with _plain_lines(design, progress):
                yield
    except (KeyboardInterrupt, SystemExit):
        note(f"Stopped with {_counts(progress)}. The same command resumes.")
        raise
    note(f"{_counts(progress)} in {duration(time.monotonic() - progress.started)}")


def _counts(progress: Progress) -> str:
    return f"{progress.done:,}/{progress.total:,} runs done, {progress.failed:,} failed"


def _line(design: Design, progress: Progress) -> str:
    seconds, measured = progress.seconds_left(design.algorithms)
    remaining = f"{'about' if measured else 'at most'} {duration(max(1, round(seconds)))}"
    return f"{_counts(progress)}, {progress.total - progress.done:,} left: {remaining}"


def _panel(design: Design, progress: Progress, height: int) -> Group:
    activities = progress.activities()
    workers = Table.grid(padding=(0, 2), pad_edge=True)
    for style in "cyan", "", "dim":
        workers.add_column(style=style, no_wrap=True, max_width=32)
    for activity in activities[:height]:
        workers.add_row(*(Text(printable(cell)) for cell in _doing(activity)))
    lines = [Text(_line(design, progress), style="red" if progress.failed else "")]
    notes = [f"  and {len(activities) - height} more"] * (len(activities) > height)
    notes += [f"  ({_COMPILING})"] * any(activity.clock.compiling for activity in activities)
    bar = Table.grid(expand=True)
    bar.add_row(ProgressBar(progress.total, progress.done))
    return Group(bar, *lines, workers, *(Text(text, style="dim") for text in notes))


def _doing(activity: Activity) -> tuple[str, str, str]:
    task, clock = activity.task, activity.clock
    elapsed = duration(round(time.monotonic() - (clock.started or activity.since), 1))
    state = f"seed {task.seed}" if clock.started else "compiling" if clock.compiling else "starting"
    return task.algorithm.label, task.instance.name if task.instance else "", f"{state}, {elapsed}"


@contextmanager
def _plain_lines(design: Design, progress: Progress) -> Iterator[None]:
    over = threading.Event()

    def write() -> None:
        pause = _FIRST_LINE_SECONDS
        while not over.wait(pause):
            compiling = any(activity.clock.compiling for activity in progress.activities())
            note(_line(design, progress) + (f" ({_COMPILING})" if compiling else ""))
            pause = min(1.25 * pause, _LONGEST_SILENCE)

    threading.Thread(target=write, daemon=True).start()
    try:
        yield
    finally:
        over.set()
