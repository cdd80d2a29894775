"""Intervals and tests on deviations, paired by instance with seeds averaged first."""

from itertools import combinations, count
from math import comb
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy import stats

from runner.report.analysis import Analysis
from runner.report.measures import MOST_COLUMNS
from runner.report.rows import SIZE_KEYS
from runner.report.scales import INDEX, PERCENT
from runner.report.signed_ranks import signed_rank_p

Array = NDArray[np.float64]

SIGNIFICANCE_LEVEL = 0.05
FEWEST_INSTANCES = 6  # On fewer instances, even winning all of them is not significant.
RESAMPLES = 2000


class Statistics(NamedTuple):
    intervals: pl.DataFrame
    ranks: pl.DataFrame
    pairs: pl.DataFrame
    control: str | None = None  # the algorithm that is in every pair, if not all pairs are tested
    unlisted: int = 0  # the pairs without the control, if the results chose it

    @property
    def tests(self) -> int:
        """How many pairs Holm's correction counts."""
        return (self.pairs["p"].count() or self.pairs.height) + self.unlisted

    @property
    def instances_needed(self) -> int | None:
        """The fewest instances on which a test could be significant, if there are too few.

        To win on all n instances has p = 2 / 2ⁿ, and Holm's correction multiplies that by the
        number of tests.
        """
        needed = next(n for n in count(1) if self.tests * 2 / 2**n < SIGNIFICANCE_LEVEL)
        has_result = bool((self.pairs["p_holm"] < SIGNIFICANCE_LEVEL).any())
        is_short = self.tests > 0 and self.ranks["instances"][0] < needed and not has_result
        return needed if is_short else None


def matrix(common: Analysis, column: str) -> Array:
    """Arrange one column of the scores as a matrix of instances × algorithms."""
    position = pl.col("algorithm").cast(pl.Enum(common.labels))
    values = common.scores.sort("index", position)[column].to_numpy()
    return values.reshape(common.instances.height, len(common.labels))


def compute_statistics(common: Analysis, *, all_pairs: bool = False) -> Statistics:
    """Of many algorithms, the leader is the control, unless `all_pairs` asks for every test."""
    deviations, labels, tie = matrix(common, "deviation"), common.labels, common.scale.tie
    control, unlisted = common.control, 0
    if control is None and not all_pairs:
        control, unlisted = leader_as_control(deviations, labels)
    tests = pairs(deviations, labels, control, tie, unlisted)
    ranks = friedman(deviations, labels, tie)
    return Statistics(_intervals(common), ranks, tests, control, unlisted)


def leader_as_control(deviations: Array, labels: list[str]) -> tuple[str | None, int]:
    """Of many algorithms, name the leader, and count the pairs that it is not in.

    Any algorithm might have led by chance, so Holm's correction must count those pairs too.
    """
    if len(labels) <= MOST_COLUMNS or not len(deviations):
        return None, 0
    return labels[int(deviations.sum(axis=0).argmin())], comb(len(labels) - 1, 2)


def friedman(deviations: Array, labels: list[str], tie: float = PERCENT.tie) -> pl.DataFrame:
    """List the mean ranks, best first, with Friedman's test of whether they differ."""
    n, k = deviations.shape
    ranks = stats.rankdata(np.round(deviations / tie), axis=1) if n else deviations
    reason = (
        "needs three algorithms" if k < 3 else _why_untested(n, bool(np.ptp(ranks, axis=1).any()))
    )
    statistic, p = (None, None) if reason else stats.friedmanchisquare(*ranks.T)
    rows = [
        (label, n, deviations[:, a].mean(), ranks[:, a].mean(), statistic, p, reason)
        for a, label in enumerate(labels if n else [])
    ]
    numbers = dict.fromkeys(["deviation", "mean_rank", "friedman_chi2", "friedman_p"], pl.Float64)
    schema = {"algorithm": pl.String, "instances": pl.Int64, **numbers, "untested": pl.String}
    return pl.DataFrame(rows, schema, orient="row").sort(
        "mean_rank", "deviation", maintain_order=True
    )


def pairs(
    deviations: Array,
    labels: list[str],
    control: str | None = None,
    tie: float = PERCENT.tie,
    unlisted: int = 0,
) -> pl.DataFrame:
    """Apply Wilcoxon's signed-rank test to each pair. `algorithm` has the lower mean deviation."""
    order = np.argsort(deviations.sum(axis=0), kind="stable")
    rows = [
        (labels[a], labels[b], *_pair(deviations[:, b] - deviations[:, a], tie))
        for a, b in combinations(order.tolist(), 2)
        if len(deviations) and control in (None, labels[a], labels[b])
    ]
    schema = {
        **dict.fromkeys(["algorithm", "against"], pl.String),
        **dict.fromkeys(["wins", "ties", "losses"], pl.Int64),
        **dict.fromkeys(["lead", "effect", "p"], pl.Float64),
        "untested": pl.String,
    }
    frame = pl.DataFrame(rows, schema, orient="row")
    return frame.insert_column(-1, holm(frame["p"], unlisted).alias("p_holm"))


def holm(p: pl.Series, unlisted: int = 0) -> pl.Series:
    """Apply Holm's step-down correction over the tests that were made. SciPy does not have it.

    It also counts `unlisted` other tests, as if each had a p of 1.
    """
    order, tests = p.arg_sort(nulls_last=True), p.count() + unlisted
    factors = pl.Series(range(tests, tests - len(p), -1), dtype=pl.Float64)
    return (p.gather(order) * factors).cum_max().clip(upper_bound=1).gather(order.arg_sort())


def _pair(leads: Array, tie: float) -> tuple[Any, ...]:
    steps = np.round(leads / tie)  # Rounding error must not count as a win or change a rank.
    untied = steps[steps != 0]
    wins, losses = int((untied > 0).sum()), int((untied < 0).sum())
    ranks = stats.rankdata(np.abs(untied))
    effect = (ranks * np.sign(untied)).sum() / ranks.sum() if len(untied) else None
    reason = _why_untested(len(leads), len(untied) > 0)
    p = None if reason else signed_rank_p(untied, "two-sided")
    return wins, len(leads) - len(untied), losses, leads.mean(), effect, p, reason


def _why_untested(instances: int, differ: bool) -> str | None:
    if instances < FEWEST_INSTANCES:
        return "too few instances"
    return None if differ else "only ties"


def _intervals(common: Analysis) -> pl.DataFrame:
    """List the intervals of each size, then the overall ones, which have no group or size."""
    means, references = matrix(common, "mean"), common.instances["divisor"].to_numpy()
    if common.scale is INDEX:  # A plain mean is the ratio to references that are all 1.
        means, references = matrix(common, "rdi"), np.ones_like(references)
    sizes = (
        common.instances.with_row_index("row")
        .group_by(SIZE_KEYS, maintain_order=True)
        .agg("row")
        .rows()
    )
    if len(sizes) > 1:
        sizes.append((None, None, None, list(range(len(means)))))
    rows = [
        (*keys, label, len(members), *interval)
        for *keys, members in sizes
        for label, interval in zip(
            common.labels, gap_intervals(means[members], references[members]), strict=True
        )
    ]
    schema: dict[str, Any] = {
        **common.instances.select(SIZE_KEYS).schema,
        "algorithm": pl.String,
        "instances": pl.Int64,
        **dict.fromkeys(["gap", "low", "high"], pl.Float64),
    }
    return pl.DataFrame(rows, schema, orient="row")


def gap_intervals(
    means: Array, references: Array
) -> list[tuple[float, float | None, float | None]]:
    """Compute each algorithm's Gap, and its 95% bootstrap interval over the instances."""
    n, k = means.shape

    def gaps(picked: NDArray[np.int64], axis: int = -1) -> Array:
        total = references[picked].sum(axis)
        ratios = np.ones((k, *total.shape))  # Where the references are zero, the means are too.
        np.divide(means.T[:, picked].sum(axis), total, out=ratios, where=total > 0)
        return ratios

    everything = np.arange(n)
    if n < FEWEST_INSTANCES:
        return [(gap, None, None) for gap in gaps(everything)]
    low, high = stats.bootstrap(
        (everything,),
        gaps,
        n_resamples=RESAMPLES,
        batch=max(1, 2_000_000 // (n * k)),
        method="percentile",
        rng=np.random.default_rng(0),
    ).confidence_interval
    return list(zip(gaps(everything), low, high, strict=True))
