"""The list of the commands."""

from typing import Annotated

import typer

from runner.cli.console import show_notes
from runner.cli.evaluate import evaluate
from runner.cli.export import export
from runner.cli.fetch import fetch
from runner.cli.folders import merge, replay, status, verify
from runner.cli.generate import generate
from runner.cli.init import init
from runner.cli.listing import list_choices
from runner.cli.proofs import certify, check
from runner.cli.report import report
from runner.cli.run import run
from runner.cli.solve.command import solve
from runner.cli.submit import gather, run_shard, submit
from runner.cli.tune import tune

app = typer.Typer(
    name="makespan",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # With rich, --help would take twice as long.
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in run, report, solve, evaluate, tune, status, certify, verify, check, replay, merge:
    app.command()(command)
for command in export, submit, fetch, generate, init:
    app.command()(command)
app.command("list")(list_choices)
for command in run_shard, gather:  # Only the jobs of `submit` use these.
    app.command(hidden=True)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"makespan {version('makespan')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Schedule jobs on unrelated parallel machines, and run experiments on the algorithms."""
    show_notes()
