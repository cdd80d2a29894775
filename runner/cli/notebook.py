"""Shows a study's progress and notes in the output of a notebook's cell."""

import contextvars
import io
import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from IPython.display import display
from rich.console import Console, RenderableType
from rich.text import Text

from runner.cli.console import duration, note, safe
from runner.cli.display import counts_of, panel_of, standings_of
from runner.execution.progress import StudyProgress
from runner.execution.run_study import RunOptions, StudySummary, run_study
from runner.report.wording import count
from runner.study.design import Design
from runner.study.resolve import GivenStudy

_REFRESH_SECONDS = 0.5


def run_in_notebook(study: GivenStudy, options: RunOptions) -> StudySummary:
    with _notes():
        summary = run_study(study, options, _show_progress)
    if not summary.done:
        print(safe(f"Nothing to do: {summary.folder} holds {count(summary.stored, 'run')}."))
    if summary.failed:
        note(
            f"{count(summary.failed, 'run')} failed; the column error says why. "
            "Do them again with retry_failed=True."
        )
    return summary


class _NoteHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            note(f"warning: {record.getMessage()}")
        else:  # A notebook paints standard error red.
            print(safe(record.getMessage()), flush=True)


@contextmanager
def _notes() -> Iterator[None]:
    """Print what makespan logs during the block, unless the user has set up logging."""
    logger, handler = logging.getLogger("makespan"), _NoteHandler()
    level = logger.level
    if not logger.hasHandlers():
        logger.addHandler(handler)
        logger.setLevel(level or logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def _show_progress(design: Design, progress: StudyProgress) -> Iterator[None]:
    """Redraw the terminal's panel as coloured text. rich's own live display would need widgets."""
    console = Console(
        file=io.StringIO(), force_jupyter=False, color_system="256", width=80, height=24
    )

    def drawn(*parts: RenderableType) -> dict[str, str]:
        with console.capture() as captured:
            for part in parts:
                console.print(part)
        return {"text/plain": captured.get().rstrip()}

    output = display(drawn(panel_of(progress, console)), raw=True, display_id=True)
    finished = threading.Event()

    def refresh() -> None:
        while not finished.wait(_REFRESH_SECONDS):
            output.update(drawn(panel_of(progress, console)), raw=True)

    # The context tells the kernel which cell the thread belongs to.
    thread = threading.Thread(target=contextvars.copy_context().run, args=[refresh], daemon=True)
    thread.start()
    ending = "Stopped with {counts}. Run the cell again to resume."
    try:
        yield
        ending = "{counts} in {time}"
    finally:
        finished.set()
        thread.join()
        seconds = time.monotonic() - progress.started
        last = ending.format(counts=counts_of(progress), time=duration(seconds))
        output.update(drawn(Text(last), *standings_of(progress, *console.size)), raw=True)
