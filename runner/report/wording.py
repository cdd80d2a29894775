"""Counts, lists and numbers as a report's sentences and cells show them."""

from collections.abc import Sequence

from instances.objectives import Objective
from instances.text import joined, number, printable
from runner.study.design import Budget

NO_VALUE = "–"


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}" if n == 1 else f"{n:,} {noun}s"


def listing(items: Sequence[str], most: int = 6) -> str:
    """Join items as 'a, b and c'. A list of more than `most` items is shortened."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return joined(items)


def value_name(objective: Objective) -> str:
    """Name an objective's value with a singular noun. Every sum has weights, if only of 1."""
    name = objective.label if objective.is_time else f"number of {objective.label}"
    return f"weighted {name.removeprefix('total ')}" if objective.is_sum else name


def size(n_jobs: int, n_machines: int) -> str:
    return f"{n_jobs} × {n_machines}"


def quantity(value: float) -> str:
    """Write two decimals, or four significant digits where two decimals would hide the value."""
    return f"{value:.2f}" if value == 0 or 1 <= abs(value) < 1e12 else f"{value:#.4g}"


def percent(value: float) -> str:
    return f"{value:.2f}%" if value == 0 or abs(value) >= 0.1 else f"{value:.2g}%"


def duration(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{1000 * seconds:.{3 if seconds >= 0.01 else 2}g} ms"
    return f"{seconds:.3g} s" if seconds < 100 else f"{seconds:,.0f} s"


def p_value(p: float) -> str:
    return "< 0.0001" if p < 0.0001 else f"{p:.4f}"


def p_clause(p: float) -> str:
    return f"p {p_value(p)}" if p < 0.0001 else f"p = {p_value(p)}"


def budget(given: Budget) -> str:
    time, generations = given.time, given.generations
    limits = [] if generations is None else [count(generations, "generation")]
    clock = f"{number(time)} s" if time % 3600 else f"{number(time / 3600)} h"
    kind = " of CPU time" if given.clock == "cpu" else ""
    return " or ".join([*limits, (given.formula or clock) + kind])


def short_name(name: str, most: int = 48) -> str:
    """Make a user's name printable, and remove its middle if it is very long."""
    name = printable(name)
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-most // 2 :]}"
