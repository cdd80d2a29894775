"""`makespan list`."""

import textwrap
from collections.abc import Mapping
from typing import Any


def list_choices() -> None:
    """List the objectives, algorithms, families, public sets and built-in studies."""
    from algorithms.catalogue import CATALOGUE
    from instances.families import FAMILIES, cost_fields, optional_fields
    from instances.fields import describe_features
    from instances.objectives import OBJECTIVES
    from instances.parameters import defaults
    from runner.study.sets import public_sets
    from runner.study.source import builtin_studies

    print("Objectives")
    for name, goal in OBJECTIVES.items():
        notes = ", with weights" * goal.is_sum + "; needs due dates" * goal.needs_due
        _print_entry(name, goal.label.capitalize() + notes, {})
    print("\nAlgorithms")
    for name, algorithm in CATALOGUE.items():
        extra = f" (needs the extra [{name}])" if algorithm.needs else ""
        _print_entry(name, algorithm.summary + extra, algorithm.params({}))
    print("\nWhat the algorithms support, besides processing times")
    for supports in dict.fromkeys(algorithm.supports for algorithm in CATALOGUE.values()):
        names = [name for name, algorithm in CATALOGUE.items() if algorithm.supports == supports]
        print(f"  {', '.join(names)}")
        _print_entry("", describe_features(supports - OBJECTIVES.keys()) or "nothing else", {})
        objectives = [x.name for x in OBJECTIVES.values() if x.name in supports or not x.is_sum]
        _print_entry("", f"objectives: {', '.join(objectives)}", {})
    print("\nFamilies")
    for name, family in FAMILIES.items():
        _print_entry(name, (family.__doc__ or "").partition("\n")[0], defaults(family))
    summary = "Above 0, each of these adds a table to any family"
    _print_entry("(any family)", summary, defaults(optional_fields))
    _print_entry(
        "", "These give weights and due dates, if the objective has them", defaults(cost_fields)
    )
    print("\nPublic sets")
    for name, public in public_sets().items():
        _print_entry(name, public.summary, {})
    print("\nStudies")
    for name, path in builtin_studies().items():
        _print_entry(name, path.read_text("utf-8").partition("\n")[0].lstrip("# "), {})


def _print_entry(name: str, summary: str, params: Mapping[str, Any]) -> None:
    from runner.study.naming import as_text

    settings = ", ".join(f"{key}={as_text(value)}" for key, value in params.items())
    lines = [*textwrap.wrap(summary.rstrip("."), 57), *textwrap.wrap(settings, 57)]
    print(f"  {name:21}" + ("\n" + " " * 23).join(lines))
