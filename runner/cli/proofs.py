"""The commands for certificates: `certify`, `check`, and the option `--proof` of `solve`."""

import shlex
import sys
import time as clock
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from runner.cli.checking import UNDECIDED, CheckTime, seconds_to_check
from runner.cli.console import note, safe
from runner.cli.folders import FolderArgument
from runner.cli.reading import InstanceArgument, option, with_reading_options
from runner.cli.report import refresh_page
from runner.cli.stopping import tidy_stop

if TYPE_CHECKING:
    from algorithms.solving import Result
    from instances.formats.options import ReadingOptions
    from instances.instance import Instance
    from instances.objectives import Objective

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
    from runner.execution.certification import DEFAULT_SECONDS, certify_optima
    from runner.execution.host import usable_cores
    from runner.store import open_results
    from runner.store.layout import PROOFS

    seconds = checked_settings(time or DEFAULT_SECONDS, None, 0, prefix="--").time
    check_whole("--workers", workers := usable_cores() if workers is None else workers, 1)
    with _progress() as on_progress:
        verdicts = certify_optima(folder, seconds, workers, on_progress)
    if not verdicts:
        note("No built-in has proven an optimum here, so there is nothing to certify.")
        return True
    design = open_results(folder).design
    goal, has_groups = design.goal, len({known.group for known in design.instances}) > 1
    others = sorted((x for x in verdicts if not x.is_certified), key=lambda x: not x.is_false)
    for verdict in others[:_MOST_LISTED]:
        name, optimum = verdict.claim.instance.name, number(verdict.claim.value)
        name += f" of {verdict.claim.instance.group}" * has_groups
        if verdict.is_false:
            better = number(verdict.value)
            note(f"fault: {name}: the optimum {optimum} is false; {better} is possible")
        else:
            note(
                f"{name}: the certificate proves {number(verdict.bound)}, and the solver {optimum}"
            )
    if len(others) > _MOST_LISTED:
        note(f"and {len(others) - _MOST_LISTED:,} more")
    certified = f"{len(verdicts) - len(others):,} of {len(verdicts):,}"
    print(safe(f"Proven optima that are certified{_for(goal)}: {certified}, in {folder / PROOFS}"))
    if others:
        cure = "A longer --time may help, except with setups or release dates."
        note("With due dates, a certificate has no branches." if goal.needs_due else cure)
    return not any(verdict.is_false for verdict in verdicts)


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    """Show a bar on a terminal, and elsewhere a line at intervals."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    console, due = Console(stderr=True), 0.0
    is_live = sys.stderr.isatty() and not console.is_dumb_terminal
    columns = "Certifying", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=console, transient=True)
    task = bar.add_task("", total=None)

    def update(done: int, total: int) -> None:
        nonlocal due
        bar.update(task, completed=done, total=total)
        if total and not is_live and clock.monotonic() >= due:
            note(f"Certifying: {done:,}/{total:,} done")
            due = clock.monotonic() + _SECONDS_BETWEEN_LINES

    with bar if is_live else nullcontext(), tidy_stop():
        yield update


def _print_checker(wanted: bool) -> None:
    if wanted:
        from algorithms.proofs import checker

        sys.stdout.write(Path(checker.__file__).read_text("utf-8"))
        raise typer.Exit


@with_reading_options
def check(
    file: InstanceArgument,
    proof: Annotated[Path, typer.Argument(metavar="PROOF", help="A certificate.")],
    *,
    time: CheckTime = None,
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
    from algorithms.proofs.checking import established
    from instances.errors import InputError
    from instances.formats.shop import read_shop
    from runner.cli.solve.reading_view import show_reading

    seconds = seconds_to_check(time)
    if not proof.exists():
        raise InputError(f"{proof}: there is no such file; make one with `makespan solve --proof`")
    shop = read_shop(file, options)
    instance, reading = shop.floor.relaxation, shop.reading
    show_reading(shop.as_read, reading, sys.stderr)
    try:
        proven = established(instance, lambda: checker.lines_of(str(proof)), seconds)
    except checker.TooSlow as reason:
        note(f"{proof} is undecided: {reason}; give a --time above {seconds:g} s")
        raise typer.Exit(UNDECIDED) from None
    except checker.Refusal as refusal:
        is_other = str(refusal).startswith("it is for the objective")
        cure = "; give the same --objective as for `solve`" * is_other
        note(f"{proof} does not hold for {file}: {refusal}{cure}")
        raise typer.Exit(1) from None
    as_read = " of the instance as it was read, with its caveats," * bool(reading.caveats)
    print(f"No schedule{as_read} has {checker.in_words(*proven)}")


def check_proof_path(path: Path, others: Iterable[Path]) -> None:
    """Refuse, before the search starts, a certificate that cannot be written there."""
    from instances.errors import InputError
    from runner.planning import writing_fault

    others = list(others)
    is_taken = any(path.resolve() == other.resolve() for other in others)
    if fault := "the command uses that file already" if is_taken else writing_fault(path, others):
        raise InputError(f"--proof {path}: {fault}")


def write_proof(
    instance: "Instance",
    result: "Result",
    path: Path,
    seconds: float,
    has_caveats: bool,
    shown: float,
) -> None:
    """Write a certificate of the result's bound, and say how far it goes.

    `shown` is the value of the plan that was printed, which a shop's rules may have raised.
    """
    from algorithms.pauses import watching
    from algorithms.proofs.certifying import certify
    from instances.bounds import Tolerance, simple_bound
    from instances.text import number
    from runner.report.api import write_atomically

    claimed = simple_bound(instance) if result.lower_bound is None else result.lower_bound
    with watching(cache(partial(note, "First use: compiling the search for certificates."))):
        certificate, value = certify(instance, result.schedule, claimed, seconds)
    write_atomically(path, certificate.content())
    scope = "for the instance as it was read, with its caveats, " * has_caveats
    bound, wrote = float(certificate.bound), f"Wrote {shlex.quote(str(path))}: {scope}it proves"
    if (tolerance := Tolerance.of(instance)).disproves(value, claimed):
        note(f"fault: the solver's bound is false, since {number(value)} is possible")
        raise typer.Exit(1)
    goal = _for(instance.goal)
    if tolerance.meets(bound, shown):
        note(f"{wrote} that this schedule is optimal{goal}.")
    elif tolerance.meets(bound, claimed):
        rules = " A certificate knows no calendars, tools or earlier plans." * (
            shown > result.value
        )
        note(f"{wrote} the lower bound {number(bound)}{goal}.{rules}")
    else:
        reason = "A longer --time may close the difference."
        if instance.goal.needs_due or instance.features - {"ready", instance.objective}:
            obstacle = "due dates" if instance.goal.needs_due else "setups or release dates"
            reason = f"With {obstacle}, a certificate cannot repeat all of its reasoning."
        bounds = f"the lower bound {number(bound)}{goal}, and the solver {number(claimed)}"
        note(f"{wrote} {bounds}. {reason}")


def _for(goal: "Objective") -> str:
    """The words that say what a bound is of. The makespan goes without saying."""
    return f" for the objective {goal.name}" * goal.is_sum
