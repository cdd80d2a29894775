"""Shows a study's progress: a live display on a terminal, and elsewhere a line at intervals."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import lru_cache, partial

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from runner.cli.console import duration, note, table_lines
from runner.cli.stopping import tidy_stop
from runner.execution.cluster import WORKER_SECONDS
from runner.execution.pool import Activity
from runner.execution.progress import StudyProgress
from runner.report.names import short_names
from runner.report.wording import count, short_name
from runner.study.design import Design

_COMPILING = "compiling; this can take a minute, and does not count towards a time limit"
_FIRST_LINE_SECONDS, _LONGEST_PAUSE = 5.0, 300.0
_WIDEST_CELL = 32


@contextmanager
def show_progress(design: Design, progress: StudyProgress) -> Iterator[None]:
    """Show the progress during the block, and the final counts after it."""
    note(
        f"{design.name}: {count(progress.total, 'run')} to do on "
        f"{count(progress.workers, 'worker')}"
    )
    console = Console(stderr=True)
    view: AbstractContextManager[object] = _plain_lines(progress)
    if sys.stderr.isatty() and not console.is_dumb_terminal:
        panel = partial(panel_of, progress, console)
        view = Live(console=console, get_renderable=panel, transient=True)
    try:
        with view, tidy_stop():
            yield
    except (KeyboardInterrupt, SystemExit):
        note(f"Stopped with {counts_of(progress)}. The same command resumes.")
        raise
    note(f"{counts_of(progress)} in {duration(time.monotonic() - progress.started)}")


def counts_of(progress: StudyProgress) -> str:
    return f"{progress.done:,}/{progress.total:,} runs done, {progress.failed:,} failed"


def _line(progress: StudyProgress) -> str:
    line = f"{counts_of(progress)}, {progress.total - progress.done:,} left"
    if not progress.workers:
        return f"{line}: waiting up to {duration(WORKER_SECONDS)} for a Dask worker"
    if (seconds := progress.seconds_left()) is None:
        return line
    step = 60 if seconds >= 600 else 10 if seconds >= 60 else 1  # Finer steps would be noise.
    return f"{line}: about {duration(max(1, round(seconds / step)) * step)}"


def panel_of(progress: StudyProgress, console: Console) -> Group:
    activities = progress.activities()
    # The workers may take half of the screen from the standings.
    room = console.height - 4 - min(len(activities), console.height // 2)
    standings = standings_of(progress, console.width, room)
    height = console.height - 4 - len(standings)
    workers = Table.grid(padding=(0, 2), pad_edge=True)
    for style in "cyan", "", "dim":
        workers.add_column(style=style, no_wrap=True)
    running = (activity.task.algorithm.label for activity in activities)
    names = _short_labels(frozenset([*progress.labels, *running]), _WIDEST_CELL)
    for activity in activities[:height]:
        cells = names[activity.task.algorithm.label], *_activity_cells(activity)
        workers.add_row(*map(Text, cells))
    lines = [Text(_line(progress), style="red" if progress.failed else "")]
    notes = [f"  and {len(activities) - height} more"] * (len(activities) > height)
    notes += [f"  ({_COMPILING})"] * any(activity.clock.compiling for activity in activities)
    bar = Table.grid(expand=True)
    bar.add_row(ProgressBar(progress.total, progress.done))
    return Group(bar, *lines, workers, *(Text(text, style="dim") for text in notes), *standings)


def standings_of(progress: StudyProgress, width: int, height: int) -> list[Text]:
    """Give at most so many lines of the standings, from the top."""
    table = progress.standings.table() if progress.standings else None
    if table is None or height < 5:
        return []
    room = width - 6 - sum(max(len(row[k]) for row in [table.header, *table.rows]) for k in (1, 2))
    names = _short_labels(frozenset(row[0] for row in table.rows), max(room, 12))
    cells = [(names[label], *numbers) for label, *numbers in table.rows]
    header, *rows = table_lines(table.header, cells)
    if len(rows) > height - 3:
        rows[height - 4 :] = [f"and {len(rows) - height + 4} more"]
    lines = [("", ""), (table.title, "bold"), (f"  {header}", "dim")]
    lines += [(f"  {row}", "") for row in rows]
    return [Text(line, style, no_wrap=True, overflow="ellipsis") for line, style in lines]


@lru_cache(maxsize=8)
def _short_labels(labels: frozenset[str], most: int) -> dict[str, str]:
    """Shorten labels in a fixed order, so that a name stays the same when the ranking changes."""
    return short_names(sorted(labels), most)


def _activity_cells(activity: Activity) -> tuple[str, str]:
    task, clock = activity.task, activity.clock
    elapsed = duration(round(time.monotonic() - (clock.started or activity.since), 1))
    state = "compiling" if clock.compiling else f"seed {task.seed}" if clock.started else "starting"
    name = task.instance.name if task.instance else ""
    return short_name(name, _WIDEST_CELL), f"{state}, {elapsed}"


@contextmanager
def _plain_lines(progress: StudyProgress) -> Iterator[None]:
    finished = threading.Event()

    def write() -> None:
        pause = _FIRST_LINE_SECONDS
        while not finished.wait(pause):
            compiling = any(activity.clock.compiling for activity in progress.activities())
            note(_line(progress) + (f" ({_COMPILING})" if compiling else ""))
            pause = min(1.25 * pause, _LONGEST_PAUSE)

    threading.Thread(target=write, daemon=True).start()
    try:
        yield
    finally:
        finished.set()
