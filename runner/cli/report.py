"""The command `makespan report`."""

import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from runner.cli.console import note

if TYPE_CHECKING:
    from runner.report.analysis import Analysis
    from runner.report.formats.table import ReportTable

Format = Literal["table", "csv", "markdown", "latex", "html"]
TableName = Literal[
    "gap",
    "value",
    "makespan",
    "rpd",
    "rdi",
    "best",
    "spread",
    "time",
    "optima",
    "intervals",
    "ranks",
    "pairs",
    "effects",
]
EXTENSIONS: dict[str, Format] = {".csv": "csv", ".md": "markdown", ".tex": "latex", ".html": "html"}
UNSUPPORTED_EXTENSIONS = {".docx", ".json", ".parquet", ".pdf", ".png", ".svg", ".xls", ".xlsx"}
COLOURS = {"fault": "bold red", "warning": "yellow", "record": "green"}


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
    form: Annotated[
        Format | None,
        typer.Option("--format", help="Default: by the extension of --output, or else table."),
    ] = None,
    reference: Annotated[
        str | None, typer.Option(metavar="LABEL", help="Divide by this algorithm's mean value.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here, not to standard output.")
    ] = None,
    table: Annotated[
        TableName | None,
        typer.Option(
            help="The table to show. HTML has them all. "
            "Default: gap, or rdi if a reference is zero."
        ),
    ] = None,
    measure: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Show the mean of what the runs stored as NAME with search.record. "
            "--plots adds its course.",
        ),
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FACTOR",
            help="What a row stands for: size, instance, group, n_jobs, n_machines or a factor. "
            "Give it twice for subtotals.  [default: size]",
        ),
    ] = None,
    control: Annotated[
        str | None,
        typer.Option(metavar="LABEL", help="Test and plot each algorithm against only this one."),
    ] = None,
    algorithm: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LABEL",
            help="Show only this algorithm, grid or version, such as mine@3. Repeatable.",
        ),
    ] = None,
    group: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Show only this group. Repeatable.")
    ] = None,
    plots: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also save each plot in this folder.")
    ] = None,
    plot_format: Annotated[
        Literal["pdf", "svg", "png"], typer.Option(help="The file format for --plots.")
    ] = "pdf",
    target: Annotated[
        list[float] | None,
        typer.Option(metavar="GAP", help="Plot the time to reach this Gap. Repeatable."),
    ] = None,
) -> None:
    """Make tables, statistics and plots from stored results. This runs no algorithm."""
    from instances.errors import InputError
    from runner.report.analysis import analyse
    from runner.report.api import write_atomically
    from runner.report.measures import main_measure
    from runner.report.render import named_table
    from runner.report.rows import rows_by
    from runner.store.layout import PAGE

    if table and measure is not None:
        raise InputError("--table and --measure each choose the table; give only one of them")
    analysis = analyse(folder, reference, algorithm, group, control, measure=measure)
    name, by = table or main_measure(analysis), by or ["size"]
    rows_by(analysis.instances, by)  # This refuses an unknown factor before anything is written.
    for path in filter(None, [output, plots]):
        _protect_results(folder, path)
    form = form or _format_of(output)
    if form == "html" and output is None and sys.stdout.isatty():
        output = folder / PAGE
    if plots:
        _save_plots(analysis, plots, plot_format, target or [])
    if output:
        write_atomically(
            output, _text(analysis, form, name, by, target or [], output.stem).encode()
        )
        _print_message("wrote", str(output))
    elif form == "table":
        _print_table(named_table(analysis, name, by))
    else:
        sys.stdout.buffer.write(_text(analysis, form, name, by, target or [], name).encode())
        sys.stdout.flush()
    _print_notices(analysis)


def refresh_page(folder: Path) -> None:
    """Write the page of a results folder, if it has none."""
    from runner.store.layout import PAGE

    page = folder / PAGE
    try:
        if not page.exists():
            note(f"Writing {page}")
            from runner.report import write_page

            write_page(folder)
    except Exception as error:  # The runs are stored, so the command must not fail here.
        note(f"warning: could not write {page}: {error}")


def _format_of(output: Path | None) -> Format:
    from instances.errors import InputError

    extension = output.suffix.lower() if output else ""
    if extension in UNSUPPORTED_EXTENSIONS:
        raise InputError(
            f"cannot write a report as {extension}; give {output} one of the extensions "
            f"{', '.join(EXTENSIONS)} or .txt. For figures, use --plots DIR"
        )
    return EXTENSIONS.get(extension, "table")


def _text(
    analysis: "Analysis",
    form: Format,
    table: str,
    by: list[str],
    targets: list[float],
    key: str,
) -> str:
    from runner.report.formats.console import console_text
    from runner.report.formats.csv import csv_text
    from runner.report.formats.latex import latex_text
    from runner.report.formats.markdown import markdown_text
    from runner.report.render import named_frame, named_table

    if form == "html":
        from runner.report.page import page_text

        return page_text(analysis, by, targets)
    if form == "csv":
        return csv_text(named_frame(analysis, table, by))
    shown = named_table(analysis, table, by)
    if form == "latex":
        return latex_text(shown, key) + "\n"
    return (markdown_text(shown) if form == "markdown" else console_text(shown).plain) + "\n"


def _protect_results(folder: Path, path: Path) -> None:
    from instances.errors import InputError
    from runner.store import layout

    for name in layout.STORED:
        if path.resolve().is_relative_to((folder / name).resolve()):
            raise InputError(f"{path} is among the stored results; write the report elsewhere")


def _save_plots(analysis: "Analysis", folder: Path, extension: str, targets: list[float]) -> None:
    from runner.report.api import write_atomically
    from runner.report.comparison import compare
    from runner.report.plots import plan_plots
    from runner.report.plots.layout import file_content
    from runner.report.significance import compute_statistics

    common = compare(analysis).common
    plots = plan_plots(common, compute_statistics(common, all_pairs=True), targets)
    for plot in plots:
        path = folder / f"{plot.name}.{extension}"
        write_atomically(path, file_content(plot, extension))
        _print_message("wrote", str(path))
    if not plots:
        _print_message(
            "warning:", "No instance has a result from every algorithm, so there is no plot."
        )


def _print_table(table: "ReportTable") -> None:
    from rich.console import Console

    from runner.report.formats.console import console_text
    from runner.report.formats.fitting import Ruler, fitted

    console = Console()
    if console.is_terminal:
        text = console_text(fitted(table, Ruler(console.width)), console.width)
    else:  # Each label stays on one line, so that grep finds it.
        text = console_text(table)
    if not console.encoding.startswith("utf"):
        text.plain = text.plain.translate(str.maketrans("─–×“”", '--x""'))
    console.print(text, soft_wrap=True)


def _print_notices(analysis: "Analysis") -> None:
    from runner.report.comparison import compare
    from runner.report.notices import notices

    for kind, text in notices(analysis, compare(analysis)):
        _print_message(f"{kind}:", text, COLOURS[kind])


def _print_message(lead: str, text: str, style: str = "") -> None:
    from rich.console import Console
    from rich.text import Text

    from instances.text import printable

    console = Console(stderr=True)
    line = f"{lead} {printable(text)}"
    if console.is_terminal:  # In a log file, each message stays on one line.
        line = textwrap.fill(
            line,
            console.width,
            subsequent_indent="  ",
            break_long_words=False,
            break_on_hyphens=False,
        )
    console.print(Text.assemble((lead, style), line[len(lead) :]), soft_wrap=True)
