"""Tunes each algorithm of a study that has the key `tune`, and writes `tuned.toml`."""

import logging
from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from instances.errors import InputError
from instances.parameters import check_whole
from runner.execution import checks, cluster, host
from runner.execution.dispatch import Record, run_locally
from runner.execution.pool import Pool
from runner.execution.progress import StudyProgress
from runner.execution.run_study import Display, RunOptions, store_code, store_instances
from runner.execution.worker_handle import Task
from runner.store import layout
from runner.store.writer import Writer, writing
from runner.study.design import StudyAlgorithm, StudyInstance, fingerprint
from runner.study.model import AlgorithmSection, Range
from runner.study.resolve import Study, read_study
from runner.study.tuned_values import tuned_text
from runner.tuning.evaluation import Evaluator
from runner.tuning.race import Point, Race, Request, Winner, require_optuna

# A race uses so few cases that the budget pays for this many complete settings.
_COMPLETE_SETTINGS, _FEWEST_CASES = 20, 4
_log = logging.getLogger("makespan")


class Tuned(NamedTuple):
    label: str
    params: dict[str, Any]  # the tuned values, with the fixed ones
    winner: Winner
    cases: int


def tune_study(
    name: str | PathLike[str], most_runs: int, options: RunOptions, display: Display
) -> tuple[Path, list[Tuned]]:
    """Tune with at most `most_runs` runs for each algorithm. Return the folder and the values."""
    check_whole("--runs", most_runs, 1)
    if options.workers is not None:
        check_whole("--workers", options.workers, 1)
    study = read_study(name, for_tuning=True)
    require_optuna()
    folder = options.out or Path("results", study.design.name)
    with ExitStack() as stack:
        pool = stack.enter_context(closing(Pool()))
        algorithms = [_checked(study, algorithm, pool) for algorithm in study.design.algorithms]
        client = options.scheduler and stack.enter_context(cluster.connect(options.scheduler))
        writer = stack.enter_context(writing(folder))
        workers = (
            cluster.cluster_threads(client) if client else options.workers or host.usable_cores()
        )
        counts = [(algorithm, most_runs) for algorithm in algorithms]
        progress = StudyProgress(folder, counts, workers, pool.activities)

        def dispatch(tasks: Iterable[Task], record: Record) -> None:
            if client:
                cluster.run_on_cluster(client, tasks, record, progress.set_workers)
            else:
                run_locally(pool, workers, tasks, record)

        evaluator = Evaluator(study.design, writer, dispatch)
        store_instances(writer, study)
        writer.put(layout.STUDY, study.source.text.encode())
        with writer.recording(), display(study.design, progress):
            tuned = [_race(study, x, most_runs, evaluator, writer, progress) for x in algorithms]
        evaluator.finish()
        if evaluator.done:
            writer.note_invocations([host.invocation(workers)])
        values = {
            result.label: result.params for result in tuned if result.winner.point is not None
        }
        writer.put(layout.TUNED, tuned_text(values, study.design.instances).encode())
    return folder, tuned


def _checked(study: Study, algorithm: StudyAlgorithm, pool: Pool) -> StudyAlgorithm:
    """Load an algorithm with the ends of its ranges. Return it with its own defaults."""
    space = _section(study, algorithm).tune
    ends = {name: _ends(values) for name, values in space.items()}
    first = {name: values[0] for name, values in ends.items()}
    others = [first | {name: value} for name in ends for value in ends[name][1:]]
    for point in [first, *(others if algorithm.builtin else ())]:
        loaded = checks.check_loading(study, study.variant(algorithm, point), pool)
    try:
        return checks.check_loading(study, algorithm, pool)
    except InputError:  # A tuned parameter need not have a default.
        return replace(algorithm, params={x: y for x, y in loaded.params.items() if x not in space})


def _ends(values: Range | list[Any]) -> list[Any]:
    if isinstance(values, list):
        return values
    return [values.low, values.high] if values.is_whole else [float(values.low), float(values.high)]


def _section(study: Study, algorithm: StudyAlgorithm) -> AlgorithmSection:
    assert study.sections is not None
    return study.sections.algorithms[study.positions[algorithm.label]]


def _cases(
    study: Study, algorithm: StudyAlgorithm, most_runs: int, seed: int
) -> list[tuple[StudyInstance, int]]:
    """Choose a race's instances and seeds. Every instance gets one seed before any gets two."""
    instances = sorted(study.design.instances, key=lambda instance: instance.key)
    instances = [instances[i] for i in np.random.default_rng(seed).permutation(len(instances))]
    count = min(max(most_runs // _COMPLETE_SETTINGS, _FEWEST_CASES), max(most_runs // 2, 1))
    pairs = product(sorted(algorithm.seeds)[:count], instances[:count])
    return [(instance, seed) for seed, instance in pairs][:count]


def _race(
    study: Study,
    algorithm: StudyAlgorithm,
    most_runs: int,
    evaluator: Evaluator,
    writer: Writer,
    progress: StudyProgress,
) -> Tuned:
    seed = int(fingerprint(algorithm.label, sorted(algorithm.seeds))[:8], 16)
    cases = _cases(study, algorithm, most_runs, seed)
    variants: dict[str, StudyAlgorithm] = {}

    def variant_of(point: Point) -> StudyAlgorithm:
        if (key := fingerprint(point)) not in variants:
            variants[key] = replace(
                study.variant(algorithm, point), params=algorithm.params | point
            )
            store_code(writer, study, variants[key])
        return variants[key]

    def do_round(requests: list[Request]) -> list[float | None]:
        runs = [(variant_of(point), *cases[case]) for point, case in requests]
        return evaluator.values(runs, progress)

    space = _section(study, algorithm).tune
    winner = Race(space, algorithm.params, len(cases), most_runs, seed).run(do_round)
    progress.skip(algorithm.label, most_runs - winner.runs)
    return Tuned(algorithm.label, algorithm.given | (winner.point or {}), winner, len(cases))
