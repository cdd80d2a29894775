"""Runs a study from start to end: checks it, plans its runs, does them and stores their rows."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from instances.errors import InputError
from instances.parameters import check_whole
from runner.errors import naming_damaged_tables
from runner.execution import checks, cluster, host
from runner.execution.dispatch import run_locally
from runner.execution.older_seeds import warn_of_older_seeds
from runner.execution.pool import Outcome, Pool
from runner.execution.progress import StudyProgress
from runner.execution.worker_handle import Task
from runner.store import Results, layout, open_results
from runner.store.edits import compare_with_last
from runner.store.manifest import stored_design
from runner.store.results import tables_of
from runner.store.run_tables import first_of_each, run_ids
from runner.store.schema import FAILED, among
from runner.store.standings import Standings
from runner.store.stored_study import named_folder, stored_study
from runner.store.writer import Writer, writing
from runner.study.archive import pack_instance
from runner.study.design import Design, StudyAlgorithm, StudyInstance
from runner.study.instance_sources import Loader
from runner.study.plan import in_running_order, in_shard, plan_runs
from runner.study.resolve import GivenStudy, Study, read_study

# Shows the progress for as long as its block lasts.
Display = Callable[[Design, StudyProgress], AbstractContextManager[object]]
_log = logging.getLogger("makespan")


@dataclass(frozen=True)
class RunOptions:
    """The options of `makespan run`."""

    out: Path | None = None
    workers: int | None = None
    retry_failed: bool = False
    shard: str | None = None
    scheduler: str | None = None
    parent: Path | None = None  # for a task of `makespan submit`: the folder whose runs it adds to


class StudySummary(NamedTuple):
    """The numbers of runs when `run_study` ends."""

    folder: Path
    done: int  # the runs that this call did
    stored: int  # all the runs in the folder
    failed: int  # the stored runs that failed


def preview(name: str | PathLike[str], options: RunOptions) -> tuple[Design, pl.DataFrame]:
    """Check a study without writing anything, and return its plan with a column `to_do`."""
    with closing(Pool()) as pool:
        _, folder, stored, design = checked_study(name, options, pool)
    note_changes(stored, design, is_dry=True)
    to_do = _is_missing(reusable_runs(folder, stored), options)
    return design, plan_runs(design).filter(in_shard(options.shard)).with_columns(to_do=to_do)


def reusable_runs(folder: Path, stored: Design | None) -> pl.LazyFrame:
    """The runs that a folder already holds. Retired ones count, since a study takes them back."""
    results = Results(folder, stored) if stored else None
    return first_of_each([results.runs(), results.retired()] if results else [])


@naming_damaged_tables()
def run_study(name: GivenStudy, options: RunOptions, display: Display) -> StudySummary:
    """Do the runs of a study that its results folder does not hold yet, and store them."""
    with ExitStack() as stack:
        pool = stack.enter_context(closing(Pool()))
        study, folder, stored, design = checked_study(name, options, pool)
        client = options.scheduler and stack.enter_context(cluster.connect(options.scheduler))
        writer = stack.enter_context(writing(folder))
        # A task reads the instances and the code from its parent, so it needs no copies.
        plan = store_study(writer, study, design, with_inputs=not options.parent)
        note_changes(stored, design)
        inherited = tables_of(options.parent) if options.parent else []
        known = first_of_each([writer.runs(), *inherited])
        missing = plan.filter(in_shard(options.shard), _is_missing(known, options))
        to_do = in_running_order(missing, design)
        if stored:
            warn_of_older_seeds(design.algorithms, known, study.read_code)
        if len(to_do):
            # Algorithms that the folder knows were not loaded above, and a library that one of
            # them needs may have been removed since.
            for position in to_do["algorithm"].unique() if stored else []:
                checks.check_loading(study, design.algorithms[position], pool)
            inputs = Results(options.parent or folder, design)
            standings = Standings(design, known.filter(~among(to_do["run_id"])))
            _do_runs(to_do, inputs, standings, writer, pool, client, options, display)
        if stored and not options.parent:
            _compare_versions(open_results(folder), stored, set(to_do["algorithm"].unique()))
        total, failed = writer.runs().select(pl.len(), FAILED.sum()).collect().row(0)
        return StudySummary(folder, len(to_do), total, failed)


def _compare_versions(results: Results, before: Design, with_new_runs: set[int]) -> None:
    """Compare each algorithm that has changed, or has new runs, with its last version."""
    unchanged = {algorithm.key for algorithm in before.algorithms}
    news = [
        algorithm.section
        for position, algorithm in enumerate(results.algorithms)
        if position in with_new_runs or algorithm.key not in unchanged
    ]
    for section in dict.fromkeys(news):
        if sentence := compare_with_last(results, section):
            _log.info("%s", sentence)


def checked_study(
    name: GivenStudy, options: RunOptions, pool: Pool
) -> tuple[Study, Path, Design | None, Design]:
    if options.workers is not None:
        check_whole("workers", options.workers, 1)
    in_shard(options.shard)
    home = named_folder(name)
    study = stored_study(home, options.parent or options.out or home) if home else read_study(name)
    folder = options.out or home or Path("results", study.design.name)
    stored = stored_design(folder)
    return study, folder, stored, checks.with_defaults(study, stored, pool)


def note_changes(stored: Design | None, design: Design, is_dry: bool = False) -> None:
    """Say which runs are retired. Except in a dry run, call this once the design is stored."""
    effect = "would no longer count" if is_dry else "no longer count"
    for change in checks.changes(stored, design) if stored else []:
        _log.info("%s. The earlier runs %s, but are kept.", change, effect)


def _is_missing(runs: pl.LazyFrame, options: RunOptions) -> pl.Expr:
    return ~among(run_ids(runs.filter(~FAILED) if options.retry_failed else runs))


def store_study(
    writer: Writer, study: Study, design: Design, with_inputs: bool = True
) -> pl.DataFrame:
    """Make this the folder's study, and return its plan."""
    plan = plan_runs(design)
    if with_inputs:
        store_instances(writer, study)
        for algorithm in design.algorithms:
            store_code(writer, study, algorithm)
    writer.adopt(design, plan["run_id"])
    writer.put(layout.STUDY, study.source.text.encode())
    return plan


def store_instances(writer: Writer, study: Study) -> None:
    """Copy the instances. Runs read the copies, so later edits do not affect them."""
    for instance, loader in zip(study.design.instances, study.loaders, strict=True):
        writer.keep(layout.instance_file(instance), partial(_packed, instance, loader))


def store_code(writer: Writer, study: Study, algorithm: StudyAlgorithm) -> None:
    if code := algorithm.code:
        for name in (layout.code_file(file) for file in code.files if file.carried):
            writer.keep(name, partial(study.read_code, code, name))


def _packed(expected: StudyInstance, loader: Loader) -> bytes:
    instance = loader()
    if instance.digest != expected.digest:
        raise InputError(f"{expected.name} changed while the study was starting; start it again")
    return pack_instance(instance)


def _do_runs(
    to_do: pl.DataFrame,
    results: Results,
    standings: Standings,
    writer: Writer,
    pool: Pool,
    client: Any,
    options: RunOptions,
    display: Display,
) -> None:
    design = results.design
    threads = [
        design.algorithms[position].budget.threads for position in to_do["algorithm"].unique()
    ]
    cores = min(options.workers or host.usable_cores(), len(to_do) * max(threads))
    if max(threads) > cores and not client:
        _log.warning(
            "budget.threads is %d, but --workers is %d. Such a run goes alone, and its threads "
            "may have to share cores.",
            max(threads),
            cores,
        )
    workers = cluster.cluster_threads(client) if client else cores
    workers = max(workers // min(threads), min(workers, 1))  # the most runs at the same time
    writer.note_invocations([host.invocation(workers)])
    counts = _counts(to_do, design)
    progress = StudyProgress(writer.folder, counts, workers, pool.activities, standings)

    def record(outcome: Outcome | None) -> None:
        if outcome:
            writer.record(outcome.row, outcome.log)
            progress.add(outcome)

    with writer.recording(), display(design, progress):
        if client:
            pool.close()
            cluster.run_on_cluster(client, _tasks(to_do, results), record, progress.set_workers)
        else:
            run_locally(pool, cores, _tasks(to_do, results), record)
            pool.close()


def _counts(to_do: pl.DataFrame, design: Design) -> Iterator[tuple[StudyAlgorithm, int]]:
    """Count each algorithm's runs. One with a formula has a count for each instance's limit."""
    for (position,), runs in to_do.group_by("algorithm"):
        algorithm = design.algorithms[position]
        if algorithm.budget.formula is None:
            yield algorithm, len(runs)
        else:
            for instance, count in runs["instance"].value_counts().rows():
                yield algorithm.for_task(design.instances[instance]), count


def _tasks(to_do: pl.DataFrame, results: Results) -> Iterator[Task]:
    design = results.design
    for instance, algorithm, seed in to_do.select("instance", "algorithm", "seed").iter_rows():
        yield Task.of(design.algorithms[algorithm], design.instances[instance], seed, results.read)
