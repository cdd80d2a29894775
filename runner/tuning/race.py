"""Races parameter settings over instances, with Optuna's TPE sampler and its Wilcoxon pruner.

The race goes in rounds, and decides nothing until all runs of a round have ended. So it depends
on the makespans alone, and not on the number of workers or on which run ends first. A race that is
resumed therefore asks for the same runs, and finds them stored.
"""

import importlib.util
import json
import warnings
from collections.abc import Generator, Mapping
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from instances.errors import InputError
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
    gain: float  # how much shorter its makespans are than those of the first setting, as a share


@dataclass
class _Rival:
    trial: Any
    point: Point
    waiting: list[int]  # its cases that have not run yet
    scores: dict[int, float] = field(default_factory=dict)


def require_optuna() -> None:
    if importlib.util.find_spec("optuna") is None:
        raise InputError(
            "tuning needs the package optuna; install it with `pip install optuna`, or install "
            "makespan with the extra [tune]"
        )


class Race:
    """A run's score is its makespan divided by the first makespan that any setting had there."""

    def __init__(self, space: Space, first: Point, n_cases: int, most_runs: int, seed: int) -> None:
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        with warnings.catch_warnings(action="ignore"):  # Optuna calls these options experimental.
            sampler = optuna.samplers.TPESampler(seed=seed, multivariate=False, constant_liar=True)
            pruner = optuna.pruners.WilcoxonPruner(p_threshold=_P_TO_DROP)
        self._study = optuna.create_study(sampler=sampler, pruner=pruner)
        self._study.enqueue_trial(_as_optuna_values(space, first))
        self._space, self._n_cases, self._runs_left = space, n_cases, most_runs
        self._rng = np.random.default_rng(seed)
        self._scales: dict[int, float] = {}
        self._known: dict[str, float | None] = {}  # each setting's score, or None while it races
        self._best: _Rival | None = None
        self._runs = 0

    def rounds(self) -> Generator[list[Request], list[float | None], Winner]:
        """Yield each round's runs, and receive their makespans. A failed run gives None."""
        rivals: list[_Rival] = []
        while True:
            # The first setting runs alone, so that the others can be compared with it.
            while len(rivals) < (_RIVALS if self._runs else 1) and (new := self._admit(rivals)):
                rivals.append(new)
            if not rivals:
                gain = 1 - fmean(self._best.scores.values()) if self._best else 0.0
                point = self._best.point if self._best else None
                return Winner(point, len(self._known), self._runs, gain)
            runs = [(rival, case) for rival in rivals for case in self._next_cases(rival)]
            makespans = yield [Request(rival.point, case) for rival, case in runs]
            self._runs += len(runs)
            for (rival, case), makespan in zip(runs, makespans, strict=True):
                rival.scores[case] = self._score(case, makespan)
                rival.trial.report(rival.scores[case], case)
            rivals = [rival for rival in rivals if not self._is_decided(rival)]

    def _admit(self, rivals: list[_Rival]) -> _Rival | None:
        """Propose a new setting, if the budget would let it and all the others run to the end."""
        if self._runs + sum(len(x.waiting) for x in rivals) + self._n_cases > self._runs_left:
            return None
        if not self._scales and len(self._known) - len(rivals) >= _MOST_FAILURES:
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
        count = max(_FIRST_STEP, len(rival.scores) // 2) if self._runs else self._n_cases
        cases, rival.waiting = rival.waiting[:count], rival.waiting[count:]
        return cases

    def _score(self, case: int, makespan: float | None) -> float:
        if makespan is None:
            return _FAILED
        scale = self._scales.setdefault(case, makespan)
        return min(makespan / scale, _FAILED / 2) if scale else 1.0 + (makespan > 0)

    def _is_decided(self, rival: _Rival) -> bool:
        """Say whether a setting has finished or is dropped, and then tell the sampler its score."""
        score, has_failed = fmean(rival.scores.values()), _FAILED in rival.scores.values()
        if rival.waiting or has_failed:
            with warnings.catch_warnings(action="ignore"):  # SciPy warns of small samples.
                if not (has_failed or rival.trial.should_prune()):
                    return False
            # Its cases may be easy ones, so its score is estimated from its distance to the best.
            if self._best and not has_failed:
                behind = fmean(x - self._best.scores[case] for case, x in rival.scores.items())
                score = fmean(self._best.scores.values()) + max(behind, 1e-9)
            score += _FAILED * has_failed
        elif self._best is None or score < fmean(self._best.scores.values()):
            self._best = rival
        self._known[json.dumps(rival.point)] = score
        self._study.tell(rival.trial, score)
        return True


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
