"""The commands for certificates: `certify`, `check`, and the option `--proof` of `solve`."""

import shlex
import sys
import time as clock
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from runner.cli.folders import FolderArgument
from runner.cli.reading import option, with_reading_options
from runner.cli.stopping import tidy_stop

if TYPE_CHECKING:
    from algorithms.solving import Result
    from instances.formats.options import ReadingOptions
    from instances.instance import Instance

_MOST_LISTED = 20
_SECONDS_BETWEEN_LINES = 5.0


def certify(
    folder: FolderArgument,
    time: Annotated[
        str | None, option("T", "The time limit for each instance.  [default: 60]")
    ] = None,
    workers: Annotated[
        int | None, option("N", "The instances at a time. Default: one for each usable core.")
    ] = None,
) -> None:
    """Write a certificate for each instance that a built-in has proven."""
    from runner.cli.run import refresh_page
    from runner.store.layout import PAGE

    had_page = (folder / PAGE).exists()
    all_true = certify_folder(folder, time, workers)
    if had_page:
        refresh_page(folder)
    if not all_true:
        raise typer.Exit(1)


def certify_folder(folder: Path, time: str | None, workers: int | None) -> bool:
    """Make the certificates, and say what came of them. Return False if a claim was disproved."""
    from algorithms.solving import checked_settings
    from instances.parameters import check_whole
    from instances.text import number
    from runner.cli.console import note, safe
    from runner.execution.certification import DEFAULT_SECONDS, certify_optima
    from runner.execution.host import usable_cores
    from runner.store.layout import PROOFS

    seconds = checked_settings(time or DEFAULT_SECONDS, None, 0, prefix="--").time
    check_whole("--workers", workers := usable_cores() if workers is None else workers, 1)
    with _progress() as on_progress:
        verdicts = certify_optima(folder, seconds, workers, on_progress)
    if not verdicts:
        note("No built-in has proven an optimum here, so there is nothing to certify.")
        return True
    others = sorted((x for x in verdicts if not x.is_certified), key=lambda x: not x.is_false)
    for verdict in others[:_MOST_LISTED]:
        name, optimum = verdict.claim.instance.name, number(verdict.claim.makespan)
        if verdict.is_false:
            better = number(verdict.makespan)
            note(f"fault: {name}: the optimum {optimum} is false; {better} is possible")
        else:
            note(
                f"{name}: the certificate proves {number(verdict.bound)}, and the solver {optimum}"
            )
    if len(others) > _MOST_LISTED:
        note(f"and {len(others) - _MOST_LISTED:,} more")
    certified = f"{len(verdicts) - len(others):,} of {len(verdicts):,}"
    print(safe(f"Proven optima that are certified: {certified}, in {folder / PROOFS}"))
    if others:
        note("A longer --time may help, except with setups or release dates.")
    return not any(verdict.is_false for verdict in verdicts)


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    """Show a bar on a terminal, and elsewhere a line at intervals."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    from runner.cli.console import note

    console, due = Console(stderr=True), 0.0
    is_live = sys.stderr.isatty() and not console.is_dumb_terminal
    columns = "Certifying", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=console, transient=True, disable=not is_live)
    task = bar.add_task("", total=None)

    def update(done: int, total: int) -> None:
        nonlocal due
        bar.update(task, completed=done, total=total)
        if total and not is_live and clock.monotonic() >= due:
            note(f"Certifying: {done:,}/{total:,} done")
            due = clock.monotonic() + _SECONDS_BETWEEN_LINES

    if is_live:
        bar.start()
    try:
        with tidy_stop():
            yield update
    finally:
        if is_live:
            bar.stop()


def _print_checker(wanted: bool) -> None:
    if wanted:
        from algorithms.proofs import checker

        sys.stdout.write(Path(checker.__file__).read_text("utf-8"))
        raise typer.Exit


@with_reading_options
def check(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The instance, as `solve` reads it.")
    ],
    proof: Annotated[Path, typer.Argument(metavar="PROOF", help="A certificate.")],
    *,
    print_checker: Annotated[
        bool,
        typer.Option(
            "--print-checker",
            callback=_print_checker,
            is_eager=True,
            help="Print the checker, a program that needs only Python.",
        ),
    ] = False,
    options: "ReadingOptions",
) -> None:
    """Check a certificate, and print the lower bound that it establishes for the instance."""
    from algorithms.proofs import checker
    from instances.errors import InputError
    from instances.formats.plain import plain_lines
    from instances.formats.reader import read_with_record
    from runner.cli.console import note
    from runner.cli.solve.reading_view import show_reading

    if not proof.exists():
        raise InputError(f"{proof}: there is no such file; make one with `makespan solve --proof`")
    instance, reading = read_with_record(file, options)
    show_reading(instance, reading, sys.stderr)
    try:
        bound = checker.check(plain_lines(instance), checker.lines_of(str(proof)))
    except checker.Refusal as refusal:
        note(f"{proof} does not hold for {file}: {refusal}")
        raise typer.Exit(1) from None
    as_read = " of the instance as it was read, with its caveats," * bool(reading.caveats)
    print(f"No schedule{as_read} has a makespan below {bound}")


def check_proof_path(path: Path, others: Iterable[Path]) -> None:
    """Refuse, before the search starts, a certificate that cannot be written there."""
    from instances.errors import InputError
    from runner.planning import writing_fault

    others = list(others)
    is_taken = any(path.resolve() == other.resolve() for other in others)
    if fault := "the command uses that file already" if is_taken else writing_fault(path, others):
        raise InputError(f"--proof {path}: {fault}")


def write_proof(
    instance: "Instance", result: "Result", path: Path, seconds: float, has_caveats: bool
) -> None:
    """Write a certificate of the result's bound, and say how far it goes."""
    from algorithms.proofs.certifying import certify
    from instances.bounds import disproves, meets, simple_bound
    from instances.text import number
    from runner.cli.console import note
    from runner.report.api import write_atomically

    claimed = simple_bound(instance) if result.lower_bound is None else result.lower_bound
    certificate, makespan = certify(instance, result.schedule, claimed, seconds)
    write_atomically(path, certificate.content())
    scope = "for the instance as it was read, with its caveats, " * has_caveats
    bound, wrote = float(certificate.bound), f"Wrote {shlex.quote(str(path))}: {scope}it proves"
    if disproves(makespan, claimed, instance.whole):
        note(f"fault: the solver's bound is false, since {number(makespan)} is possible")
        raise typer.Exit(1)
    if meets(bound, result.makespan, instance.whole):
        note(f"{wrote} that this schedule is optimal.")
    elif meets(bound, claimed, instance.whole):
        note(f"{wrote} the lower bound {number(bound)}.")
    else:
        reason = "A longer --time may close the difference."
        if instance.features - {"ready"}:
            reason = (
                "With setups or release dates, a certificate cannot repeat all of its reasoning."
            )
        note(f"{wrote} the lower bound {number(bound)}, and the solver {number(claimed)}. {reason}")
