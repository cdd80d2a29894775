"""How the algorithms compare so far, on the instances that all of them have finished."""

import math
import threading
from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

import polars as pl

from runner.store.schema import FAILED
from runner.study.design import Design

Place = tuple[str, str]  # an instance's group and name


def is_tie(value: float, other: float) -> bool:
    """Tell whether two means differ by rounding alone."""
    return math.isclose(value, other, rel_tol=1e-12)


@dataclass
class _Score:
    instances: int = 0  # those on which a run of it has succeeded
    percent: float = 0.0  # the sum over these instances
    index: float = 0.0
    wins: int = 0


class StandingsTable(NamedTuple):
    """The standings as text, with the best algorithm first."""

    title: str
    header: tuple[str, str, str]
    rows: list[tuple[str, str, str]]


class Standings:
    """Scores an instance when its last run arrives. Any thread may add runs or read the table.

    Its reference is the best value of these runs or of a list, and a tie is a win for each.
    """

    def __init__(self, design: Design, runs: pl.LazyFrame) -> None:
        self._instances = {(i.group, i.name): i for i in design.instances}
        self._scores = {algorithm.label: _Score() for algorithm in design.algorithms}
        each = sum(len(algorithm.seeds) for algorithm in design.algorithms)
        self._left = dict.fromkeys(self._instances, each)
        self._values: dict[Place, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        self._finished, self._has_zero = 0, False
        self._lock = threading.Lock()
        values = runs.group_by("group", "instance", "algorithm").agg(
            pl.len(), pl.col("value").filter(~FAILED)
        )
        for group, name, label, count, found in values.collect().iter_rows():
            self.add((group, name), label, found, count)

    def add(self, place: Place, label: str, values: list[float], runs: int = 1) -> None:
        """Add an algorithm's runs on one instance, with the values of those that succeeded."""
        if place not in self._left or label not in self._scores:
            return  # This run is no part of the study, which `verify` reports.
        with self._lock:
            if values:
                self._values[place][label] += values
            self._left[place] -= runs
            if not self._left[place] and place in self._values:
                self._score(self._values.pop(place), self._instances[place].best_known)

    def _score(self, values: dict[str, list[float]], listed: float | None) -> None:
        reference = min(math.inf if listed is None else listed, *map(min, values.values()))
        span = max(map(max, values.values())) - reference
        means = {label: fmean(found) for label, found in values.items()}
        least = min(means.values())
        self._finished += 1
        self._has_zero |= reference == 0
        for label, mean in means.items():
            score, excess = self._scores[label], max(mean - reference, 0.0)
            score.instances += 1
            score.percent += 100 * excess / reference if reference else 0.0
            score.index += excess / span if span else 0.0
            score.wins += is_tie(mean, least)

    def table(self) -> StandingsTable | None:
        """Give the table, or `None` if there is nothing to compare yet."""
        with self._lock:
            if not self._finished:
                return None
            ranked = sorted(self._scores, key=self._rank)
            return StandingsTable(
                f"Standings on the {self._finished:,} of {len(self._left):,} instances "
                "that all have finished",
                ("algorithm", "mean RDI" if self._has_zero else "mean deviation", "wins"),
                [(name, self._describe(name), f"{self._scores[name].wins:,}") for name in ranked],
            )

    def _mean(self, score: _Score) -> float:
        return (score.index if self._has_zero else score.percent) / max(score.instances, 1)

    def _rank(self, label: str) -> tuple[int, float]:
        """A mean over fewer instances cannot be compared, so such an algorithm comes later."""
        return -self._scores[label].instances, self._mean(self._scores[label])

    def _describe(self, label: str) -> str:
        score = self._scores[label]
        if not score.instances:
            return "failed"
        mean = f"{self._mean(score):.3f}" if self._has_zero else f"{self._mean(score):.2f}%"
        missed = self._finished - score.instances
        return f"(failed on {missed:,}) {mean}" if missed else mean
