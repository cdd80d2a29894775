"""Reports from Python. scipy and matplotlib are imported only by the functions that need them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from instances.drafts import draft_of
from instances.errors import InputError
from runner.report.analysis import Folder, Names, analyse
from runner.report.comparison import compare
from runner.report.gap import cells_frame
from runner.report.rows import By, rows_by
from runner.store.layout import PAGE

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure


def gap_table(
    folder: Folder,
    reference: str | None = None,
    *,
    by: By = "size",
    algorithms: Names = None,
    groups: Names = None,
) -> pl.DataFrame:
    """Return the CSV report, with a row for each group, size (or instance) and algorithm.

    The rows are in the order of the study. `by` may also name a factor, or several. `reference`
    names an algorithm whose mean value replaces the references.
    """
    analysis = analyse(folder, reference, algorithms, groups)
    return cells_frame(analysis, rows_by(analysis.instances, by))


def statistics(
    folder: Folder,
    reference: str | None = None,
    *,
    algorithms: Names = None,
    groups: Names = None,
    control: str | None = None,
) -> dict[str, pl.DataFrame]:
    """Return `intervals`, `ranks` and `pairs`, on the instances that every algorithm completed.

    If a reference is zero, they use the relative deviation index. `intervals` and `ranks` then
    have a column `rdi`.
    """
    from runner.report.significance import compute_statistics
    from runner.report.statistics_tables import statistics_frame

    comparison = compare(analyse(folder, reference, algorithms, groups, control))
    tests = compute_statistics(comparison.common, all_pairs=True)
    return {x: statistics_frame(x, comparison, tests) for x in ("intervals", "ranks", "pairs")}


def figures(
    folder: Folder,
    reference: str | None = None,
    *,
    algorithms: Names = None,
    groups: Names = None,
    targets: Sequence[float] = (),
    control: str | None = None,
) -> dict[str, Figure]:
    """Draw the plots that the results allow, by name. `targets` are Gaps, such as 1.01.

    With `control`, the plot `scatter` compares each algorithm with that one.
    """
    from runner.report.plots import plan_plots
    from runner.report.plots.layout import figure
    from runner.report.significance import compute_statistics

    common = compare(analyse(folder, reference, algorithms, groups, control)).common
    plots = plan_plots(common, compute_statistics(common, all_pairs=True), targets)
    return {plot.name: figure(plot) for plot in plots}


def write_page(folder: Folder) -> Path:
    """Write the whole report to `report.html` in the results folder."""
    from runner.report.page import page_text

    path = Path(folder) / PAGE
    write_atomically(path, page_text(analyse(folder)).encode())
    return path


def write_atomically(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft_of(path) as draft:
            draft.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
