"""Counts, lists and numbers as a report's sentences and cells show them."""

from collections.abc import Sequence

from instances.text import number
from runner.study.design import Budget

NO_VALUE = "–"


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}" if n == 1 else f"{n:,} {noun}s"


def listing(items: Sequence[str], most: int = 6) -> str:
    """Join items as 'a, b and c'. A list of more than `most` items is shortened."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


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
    return " or ".join([*limits, given.formula or clock])
