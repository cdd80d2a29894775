"""The checks before any run: that the algorithms can be loaded, and how the study has changed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from algorithms.catalogue import find
from instances.errors import InputError
from runner.execution.pool import Pool
from runner.execution.worker_handle import Task
from runner.study.design import Design, StudyAlgorithm
from runner.study.resolve import Study


def with_defaults(study: Study, stored: Design | None, pool: Pool) -> Design:
    """Fill in each algorithm's default parameters. Load only those that the folder lacks."""
    known = {algorithm.key: algorithm.params for algorithm in stored.algorithms} if stored else {}
    algorithms = [
        replace(a, params=known[a.key]) if a.key in known else check_loading(study, a, pool)
        for a in study.design.algorithms
    ]
    return replace(study.design, algorithms=algorithms)


def check_loading(study: Study, algorithm: StudyAlgorithm, pool: Pool) -> StudyAlgorithm:
    """Load an algorithm and fill in its defaults. A user's code is loaded in a worker."""
    with study.locate_errors(algorithm):
        code = algorithm.code
        if algorithm.builtin:
            builtin = find(algorithm.name)
            builtin.load()
            return replace(algorithm, params=builtin.params(algorithm.given))
        assert code, "an algorithm that is not built in has code"
        if code.command:
            return algorithm
        outcome = pool.perform(Task("", algorithm, None, 0, partial(study.read_code, code)))
        assert outcome, "the pool is open"
        if outcome.row["status"] != "ok":
            error = outcome.row["error"]
            separator = "\n" if "\n" in error else " "
            printed = outcome.log[-2000:].decode(errors="replace").rstrip()
            output = f"\nIt printed:\n{printed}" if printed else ""
            raise InputError(f"cannot load {algorithm.name}:{separator}{error}{output}")
        return replace(algorithm, params=outcome.row["params"])


def changes(stored: Design, design: Design) -> Iterator[str]:
    """List the changes to the study because of which stored runs no longer count."""
    before = {algorithm.label: algorithm for algorithm in stored.algorithms}
    changed = defaultdict(list)
    for algorithm in design.algorithms:
        old = before.pop(algorithm.label, None)
        if old and old.key != algorithm.key:
            changed[algorithm.section, _difference(old, algorithm)].append(algorithm.label)
    for (section, difference), labels in changed.items():
        name = f"{len(labels):,} variants of {section}" if labels[1:] else labels[0]
        yield f"{name}: {difference} changed"
    if before:
        yield f"{_short_list(before)}: no longer in the study"
    digests = {(old.group, old.name): old.digest for old in stored.instances}
    edited = [
        i.name for i in design.instances if digests.pop((i.group, i.name), i.digest) != i.digest
    ]
    if stored.objective != design.objective:
        yield f"the objective changed from {stored.objective} to {design.objective}"
    elif edited:
        yield f"{_short_list(edited)}: the data changed"
    if digests:
        yield f"{_short_list(name for _, name in digests)}: no longer in the study"


def _difference(old: StudyAlgorithm, new: StudyAlgorithm) -> str:
    parts = []
    if old.given != new.given:
        parts.append("its parameters")
    if old.budget.key != new.budget.key:
        parts.append("its budget")
    if old.code and new.code and old.code.digest != new.code.digest:
        unchanged = {file.digest for file in old.code.files}
        edited = [file.path for file in new.code.files if file.digest not in unchanged]
        parts.append(_short_list(edited) or "its command or function")
    elif (old.name, old.revision) != (new.name, new.revision) and (old.builtin or new.builtin):
        parts.append("the built-in's code")
    return " and ".join(parts) or "its parameters"


def _short_list(names: Iterable[str]) -> str:
    """List the first three names, and count the others."""
    listed = list(names)
    return ", ".join(listed[:3]) + (f" and {len(listed) - 3} more" if listed[3:] else "")
