"""Compares an algorithm's present version with the one that the folder ran before it."""

from statistics import fmean

import polars as pl

from runner.store.results import Results
from runner.store.schema import FAILED
from runner.store.standings import is_tie


def compare_with_last(results: Results, section: str) -> str | None:
    """Say in a sentence how a version compares, on the instances and seeds where both succeeded.

    For a grid, an instance's mean is taken over all variants that both versions have.
    """
    present = {x.label: x for x in results.algorithms if x.section == section}
    earlier = [x for x in results.design.earlier if x.label in present]
    if not earlier:
        return None
    old = [x for x in earlier if x.version == earlier[-1].version]
    new = [present[x.label] for x in old]
    keys = ["group", "instance", "algorithm", "seed"]
    now, before = (results.runs_of(*x).filter(~FAILED).select(*keys, "value") for x in (new, old))
    pairs = now.join(before, on=keys).group_by(keys[:2]).agg(pl.mean("value", "value_right"))
    means = pairs.drop(keys[:2]).collect().rows()
    title = f"{section}@{new[0].version} against {section}@{old[0].version}"
    title += f", over {len(old):,} variants" * (len(old) > 1)
    if not means:
        return f"{title}: there is no instance and seed on which both have succeeded."
    untied = [value < other for value, other in means if not is_tie(value, other)]
    wins, ties, losses = sum(untied), len(means) - len(untied), len(untied) - sum(untied)
    if all(other for _, other in means):
        mean = f"{fmean(value / other - 1 for value, other in means):+.2%}"
    else:  # A change from zero has no percentage.
        mean = f"{fmean(value - other for value, other in means):+.4g}"
    is_fair = all(
        (x.given, x.budget.key) == (y.given, y.budget.key) for x, y in zip(new, old, strict=True)
    )
    return (
        f"{title}: {wins:,} win{'s' * (wins != 1)}, {ties:,} tie{'s' * (ties != 1)}, "
        f"{losses:,} loss{'es' * (losses != 1)}; "
        f"the mean change of the {results.design.goal.label} is {mean}."
        + ("" if is_fair else " Its parameters or its budget changed too.")
    )
