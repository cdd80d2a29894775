"""The `makespan` command."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

from runner.cli.fetch import fetch
from runner.cli.folders import merge, replay, status, verify
from runner.cli.generate import generate
from runner.cli.init import init
from runner.cli.listing import list_choices
from runner.cli.proofs import certify, check
from runner.cli.report import report
from runner.cli.run import run
from runner.cli.solve.command import solve
from runner.cli.stopping import stop_at_once
from runner.cli.submit import gather, run_shard, submit
from runner.cli.tune import tune
from runner.errors import StudyStopped, naming_damaged_tables

app = typer.Typer(
    name="makespan",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # With rich, --help would take twice as long.
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in run, report, solve, tune, status, certify, verify, check, replay, merge:
    app.command()(command)
for command in submit, fetch, generate, init:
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


def main() -> None:
    """Run a command, and turn an expected error into one message and an exit status."""
    if sys.platform not in ("linux", "darwin"):
        _fail(f"makespan runs on Linux and macOS, not on {sys.platform}; on Windows, use WSL", 2)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    gc.set_threshold(50_000)  # Frequent garbage collection slows imports and plots down.
    atexit.register(gc.freeze)  # The collection at exit can skip all existing objects.
    _protect_bytecode()
    stop_at_once()
    try:
        with naming_damaged_tables():
            app(prog_name="makespan")
    except StudyStopped as error:
        _fail(str(error), 3)
    except ValueError as error:
        from instances.errors import InputError

        if not isinstance(error, InputError):
            raise
        _fail(str(error), 2)


def _protect_bytecode() -> None:
    """Under `ulimit -f`, Python may cache a module cut short, and then never import it again."""
    import resource

    if resource.getrlimit(resource.RLIMIT_FSIZE)[0] != resource.RLIM_INFINITY:
        sys.dont_write_bytecode, os.environ["PYTHONDONTWRITEBYTECODE"] = True, "1"


def _fail(message: str, status: int) -> None:
    from instances.text import printable

    print("error:", os.linesep.join(map(printable, message.split("\n"))), file=sys.stderr)
    sys.exit(status)
