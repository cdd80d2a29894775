"""Joins results folders."""

from dataclasses import replace
from pathlib import Path

from instances.errors import InputError
from runner.store import layout
from runner.store.manifest import stored_design
from runner.store.results import Results, open_results
from runner.store.run_tables import first_of_each, run_ids
from runner.store.schema import FAILED
from runner.store.writer import writing
from runner.study.design import Design, StudyAlgorithm, StudyInstance
from runner.study.plan import plan_runs

_FOLDERS = layout.INSTANCES, layout.CODE, layout.LOGS, layout.PROOFS
_COPIED = *(f"{name}/*" for name in _FOLDERS), layout.STUDY


def merge_folders(folders: list[Path], out: Path) -> tuple[int, int]:
    """Add the folders' runs to `out`. Return how many it then holds, and how many were repeats.

    If two rows are for the same run, a successful one is preferred, and otherwise the first.
    """
    given = [open_results(folder) for folder in folders]
    _joined_design(given)  # This refuses a conflict before `out` is created.
    with writing(out) as writer:
        sources = [results for results in given if not results.folder.samefile(out)]
        if stored_design(out):
            sources.insert(0, open_results(out))
        design = _joined_design(sources)
        tables = [results.runs() for results in sources]
        for results in sources:
            writer.keep_files(results.folder, *_COPIED)
        writer.adopt(design, plan_runs(design)["run_id"])
        merged = first_of_each([*(t.filter(~FAILED) for t in tables), *tables, writer.runs()])
        writer.replace(layout.RUNS, merged)
        distinct = len(run_ids(first_of_each(tables)))
        return len(run_ids(writer.runs())), sum(len(run_ids(t)) for t in tables) - distinct


def _joined_design(sources: list[Results]) -> Design:
    """Combine the folders' designs. A name must mean the same in all of them."""
    instances: dict[tuple[str, str], StudyInstance] = {}
    algorithms: dict[str, StudyAlgorithm] = {}
    objective = sources[0].design.objective
    for results in sources:
        if results.design.objective != objective:
            raise InputError(
                f"cannot merge {results.folder}: it has the objective {results.design.objective}, "
                f"and {sources[0].folder} has {objective}. Keep a folder for each objective"
            )
        for instance in results.design.instances:
            known = instances.setdefault((instance.group, instance.name), instance)
            if known.key != instance.key:
                raise _conflict(results, f"the instance {instance.name!r} has different data")
            if known.best_known is None:
                instances[instance.group, instance.name] = instance
        for algorithm in results.algorithms:
            first = algorithms.setdefault(algorithm.label, algorithm)
            if first.key != algorithm.key:
                raise _conflict(
                    results, f"{algorithm.label!r} has different code, parameters or limits"
                )
            seeds = list(dict.fromkeys([*first.seeds, *algorithm.seeds]))
            algorithms[algorithm.label] = replace(first, seeds=seeds)
    published = {x.label: x for results in reversed(sources) for x in results.design.published}
    citations = dict.fromkeys(x for results in sources for x in results.design.citations)
    return replace(
        sources[0].design,
        instances=list(instances.values()),
        algorithms=list(algorithms.values()),
        published=list(published.values()),
        citations=list(citations),
    )


def _conflict(results: Results, problem: str) -> InputError:
    return InputError(
        f"cannot merge {results.folder}: {problem} there than in an earlier folder. "
        "Run the same study in each folder with one version of makespan, then merge again"
    )
