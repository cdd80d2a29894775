"""The versions of an algorithm's code that a results folder has run, numbered from 1."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from runner.study.design import Design, StudyAlgorithm

Versions = dict[int, list[StudyAlgorithm]]  # for each number, an algorithm or a grid's variants


def by_section(algorithms: Iterable[StudyAlgorithm]) -> dict[str, Versions]:
    sections: dict[str, Versions] = defaultdict(lambda: defaultdict(list))
    for algorithm in algorithms:
        sections[algorithm.section][algorithm.version].append(algorithm)
    return sections


def numbered(design: Design, stored: Design | None) -> Design:
    """Number a study's algorithms, and keep the stored versions that it no longer names.

    Code that the folder has run before gets its old number back. A version whose parameters or
    budget have changed is kept as it was run last. The variants of a grid share their number.
    """
    if design.is_tuning:
        return design
    known = [*stored.earlier, *stored.algorithms] if stored else []
    keys: dict[str, dict[str, str]] = defaultdict(dict)
    for algorithm in design.algorithms:
        keys[algorithm.section][algorithm.label] = algorithm.code_key
    versions = by_section(known)
    numbers = {section: _number(own, versions[section]) for section, own in keys.items()}
    algorithms = [replace(x, version=numbers[x.section]) for x in design.algorithms]
    present = {algorithm.version_label for algorithm in algorithms}
    earlier = [old for old in known if old.version_label not in present]
    return replace(design, algorithms=algorithms, earlier=earlier)


def _number(keys: dict[str, str], versions: Versions) -> int:
    """Find the version with this code. A program's variants may each have a file of their own."""
    codes = set(keys.values())
    for number, variants in reversed(versions.items()):
        old = {variant.label: variant.code_key for variant in variants}
        if codes & set(old.values()) and all(keys.get(x, key) == key for x, key in old.items()):
            return number
    return max(versions, default=0) + 1
