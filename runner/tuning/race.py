"""Races parameter settings over instances, with Optuna's TPE sampler and Wilcoxon's test.

The race goes in rounds, and decides nothing until all runs of a round have ended. So it depends
on the values alone, and not on the number of workers or on which run ends first. A race that is
resumed therefore asks for the same runs, and finds them stored.
"""

import importlib.util
import json
import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from instances.errors import InputError
from runner.report.signed_ranks import signed_rank_p
from runner.study.model import Range

Point = dict[str, Any]  # a value for each tuned parameter
Space = Mapping[str, Range | list[Any]]

_RIVALS = 8  # the settings that race at the same time
_FIRST_STEP = 2  # the runs of a new setting before it is first judged
_P_TO_DROP = 0.3  # With this, two clear losses against the best setting are enough.
_FAILED = 100.0  # the score of a failed run
_MOST_REPEATS = 50  # After this many known settings in a row, there are no new ones.
_MOST_FAILURES = 16  # If this many settings fail before any run succeeds, the race ends.
_DIGITS = 4


class Request(NamedTuple):
    """One run that the race needs. A case is one instance with one seed."""

    point: Point
    case: int


class Winner(NamedTuple):
    point: Point | None  # None if every setting failed in some run
    settings: int  # how many were tried
    runs: int
    gain: float  # how much lower its scores are than those of the first setting, as a share


@dataclass
class _Rival:
    trial: Any
    point: Point
    waiting: list[int]  # its cases that have not run yet
    values: dict[int, float | None] = field(default_factory=dict)  # None where its run failed


class _Scales:
    """Turns the values of runs into scores, which can be compared across cases.

    A score is the value divided by the first value that any setting had in that case. Once a run
    has reached zero there, the score is the relative deviation index: the value divided by the
    worst one so far.
    """

    def __init__(self) -> None:
        self.first: dict[int, float] = {}
        self._worst: dict[int, float] = {}
        self._reached_zero: set[int] = set()

    def add(self, case: int, value: float) -> None:
        self.first.setdefault(case, value)
        self._worst[case] = max(value, self._worst.get(case, value))
        if value == 0:
            self._reached_zero.add(case)

    def score(self, case: int, value: float | None) -> float:
        if value is None:
            return _FAILED
        scale = self._worst[case] if case in self._reached_zero else self.first[case]
        return min(value / scale, _FAILED / 2) if scale else 0.0

    def mean(self, values: Mapping[int, float | None]) -> float:
        return fmean(self.score(case, value) for case, value in values.items())


def require_optuna() -> None:
    if importlib.util.find_spec("optuna") is None:
        raise InputError(
            "tuning needs the package optuna; install it with `pip install optuna`, or install "
            "makespan with the extra [tune]"
        )


class Race:
    """Finds the setting with the least mean score.

    Optuna keeps each score as it was told. Scales only grow, so an earlier setting may look worse
    to it than it is. The winner is therefore chosen here, with the latest scales.
    """

    def __init__(self, space: Space, first: Point, n_cases: int, most_runs: int, seed: int) -> None:
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        with warnings.catch_warnings(action="ignore"):  # Optuna calls these options experimental.
            sampler = optuna.samplers.TPESampler(seed=seed, multivariate=False, constant_liar=True)
        self._study = optuna.create_study(sampler=sampler)
        self._study.enqueue_trial(_as_optuna_values(space, first))
        self._space, self._n_cases, self._runs_left = space, n_cases, most_runs
        self._rng = np.random.default_rng(seed)
        self._scales = _Scales()
        self._known: dict[str, float | None] = {}  # each setting's score, or None while it races
        self._told: dict[int, dict[int, float]] = defaultdict(dict)  # scores, by trial and case
        self._complete: list[_Rival] = []  # those that have run every case, and never failed
        self._best: _Rival | None = None
        self._runs = 0

    def run(self, do_round: Callable[[list[Request]], list[float | None]]) -> Winner:
        """`do_round` gives the values of each round's runs. A failed run gives None."""
        rivals: list[_Rival] = []
        while True:
            # The first setting runs alone, so that the others can be compared with it.
            while len(rivals) < (_RIVALS if self._runs else 1) and (new := self._admit(rivals)):
                rivals.append(new)
            if not rivals:
                return self._winner()
            runs = [(rival, case) for rival in rivals for case in self._next_cases(rival)]
            values = do_round([Request(rival.point, case) for rival, case in runs])
            self._runs += len(runs)
            for (rival, case), value in zip(runs, values, strict=True):
                rival.values[case] = value
                if value is not None:
                    self._scales.add(case, value)
            for rival, case in runs:
                self._told[rival.trial.number][case] = self._scales.score(case, rival.values[case])
            self._best = min(self._complete, key=self._score, default=None)
            rivals = [rival for rival in rivals if not self._is_decided(rival)]

    def _winner(self) -> Winner:
        if self._best is None:
            return Winner(None, len(self._known), self._runs, 0.0)
        first = self._scales.mean(self._scales.first)
        gain = 1 - self._score(self._best) / first if first else 0.0
        return Winner(self._best.point, len(self._known), self._runs, gain)

    def _admit(self, rivals: list[_Rival]) -> _Rival | None:
        """Propose a new setting, if the budget would let it and all the others run to the end."""
        if self._runs + sum(len(x.waiting) for x in rivals) + self._n_cases > self._runs_left:
            return None
        if not self._scales.first and len(self._known) - len(rivals) >= _MOST_FAILURES:
            return None
        for _ in range(_MOST_REPEATS):
            trial = self._study.ask()
            point = {name: _suggest(trial, name, values) for name, values in self._space.items()}
            if (key := json.dumps(point)) not in self._known:
                self._known[key] = None
                return _Rival(trial, point, self._rng.permutation(self._n_cases).tolist())
            self._drop_repeat(trial, self._known[key])
        return None

    def _drop_repeat(self, trial: Any, score: float | None) -> None:
        """Tell the sampler a known setting's score. It must not replace the best trial."""
        if score is None:
            self._study.tell(trial, float("inf"))
        else:
            self._study.tell(trial, float(np.nextafter(score, np.inf)))

    def _next_cases(self, rival: _Rival) -> list[int]:
        count = max(_FIRST_STEP, len(rival.values) // 2) if self._runs else self._n_cases
        cases, rival.waiting = rival.waiting[:count], rival.waiting[count:]
        return cases

    def _score(self, rival: _Rival) -> float:
        return self._scales.mean(rival.values)

    def _lead(self, best: _Rival, rival: _Rival) -> float:
        """How far a complete setting is ahead of another one, on the cases that both have run."""
        score = self._scales.score
        return fmean(
            score(case, value) - score(case, best.values[case])
            for case, value in rival.values.items()
        )

    def _is_behind(self, rival: _Rival) -> bool:
        """Test a setting against the best trial, as Optuna's `WilcoxonPruner` does.

        That pruner takes seconds for one test if scores tie.
        """
        try:
            best = self._told[self._study.best_trial.number]
        except ValueError:  # No trial has ended yet.
            return False
        own = self._told[rival.trial.number]
        losses = np.array([own[case] - best[case] for case in own if case in best])
        if len(losses) < _FIRST_STEP or fmean(own.values()) <= fmean(best.values()):
            return False
        return signed_rank_p(losses, "greater") < _P_TO_DROP

    def _is_decided(self, rival: _Rival) -> bool:
        """Say whether a setting has finished or is dropped, and then tell the sampler its score."""
        score, has_failed = self._score(rival), None in rival.values.values()
        if rival.waiting or has_failed:
            if not (has_failed or self._is_behind(rival)):
                return False
            # Its cases may be easy ones, so its score is estimated from its distance to the best.
            if self._best and not has_failed:
                score = self._score(self._best) + max(self._lead(self._best, rival), 1e-9)
            score += _FAILED * has_failed
        else:
            self._complete.append(rival)
            self._best = min(self._best or rival, rival, key=self._score)
        self._known[json.dumps(rival.point)] = score
        self._study.tell(rival.trial, score)
        return True


@np.errstate(all="ignore")  # Optuna warns of its own rounding in a range of huge whole numbers.
def _suggest(trial: Any, name: str, values: Range | list[Any]) -> Any:
    if isinstance(values, list):  # Positions are used, since a value may be a list or a table.
        return values[trial.suggest_categorical(name, range(len(values)))]
    if values.is_whole:
        return trial.suggest_int(name, values.low, values.high, log=values.log)
    value = trial.suggest_float(name, values.low, values.high, log=values.log)
    rounded = float(f"{value:.{_DIGITS}g}")  # A label and a paper need no more digits.
    is_wide = values.high - values.low > 0.02 * abs(value)
    return rounded if is_wide and values.low <= rounded <= values.high else value


def _as_optuna_values(space: Space, point: Point) -> Point:
    """Keep the values of a setting that lie in the space. The sampler chooses the others."""
    known: Point = {}
    for name, values in space.items():
        value = point.get(name)
        if isinstance(values, list):
            known |= {name: values.index(value)} if value in values else {}
        elif isinstance(value, int | float) and values.low <= value <= values.high:
            known |= {name: value} if not values.is_whole or type(value) is int else {}
    return known
