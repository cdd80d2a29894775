"""The built-in algorithms by name. A module is imported only when its algorithm is asked for."""

import importlib
import importlib.util
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from instances.errors import InputError, unknown
from instances.fields import describe_features
from instances.parameters import check_params


@dataclass(frozen=True)
class Algorithm:
    """One entry of the catalogue. The parameters are the function's keyword-only arguments."""

    name: str
    target: str  # "module:function", within this package
    summary: str
    supports: frozenset[str] = frozenset()  # the features of an instance that it respects
    deterministic: bool = False
    needs: str | None = None  # the module that the extra of this algorithm's name installs
    late_import: str = ""  # a module that only a run imports, before its clock starts
    revision: int = 1  # Raise it when results change, so that stored runs are done again.

    @property
    def is_rule(self) -> bool:
        return self.target.startswith("rules:")

    @property
    def takes_start(self) -> bool:
        return self.name in ("hybrid", "ma", "mip", "cp-sat")

    @property
    def proves_bounds(self) -> bool:
        return self.name in ("hybrid", "mip", "cp-sat")

    def load(self) -> Callable[..., Any]:
        """Import the algorithm's function, or say what must be installed first."""
        if self.needs and importlib.util.find_spec(self.needs) is None:
            raise InputError(
                f"{self.name} needs the package {self.needs}; install it with "
                f"`pip install {self.needs}`, or install makespan with the extra [{self.name}]"
            )
        return self._function

    def params(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Check the given parameters, and fill in the defaults of the others."""
        others = dict(given)
        start = others.pop("start", None) if self.takes_start else None
        if isinstance(start, str):
            find(start).load()
        params = check_params([self._function], others, f"algorithm {self.name!r}")
        return params | ({"start": start} if self.takes_start and "start" in given else {})

    def check_support(self, features: Collection[str]) -> None:
        """Refuse an instance with a feature that this algorithm would ignore."""
        if missing := set(features) - self.supports:
            able = [name for name, other in CATALOGUE.items() if other.supports >= set(features)]
            raise InputError(
                f"{self.name} does not support {describe_features(missing)}; "
                f"use an algorithm that does: {', '.join(able) or 'no built-in does yet'}"
            )

    @property
    def _function(self) -> Callable[..., Any]:
        module, name = self.target.split(":")
        function: Callable[..., Any] = getattr(
            importlib.import_module(f"algorithms.{module}"), name
        )
        return function


# Features are named one by one, so that a new one is refused until an algorithm respects it.
_GENERAL = frozenset({"setups", "first_setups", "ready", "release"})
_SUMS = frozenset({"completion", "tardiness", "tardy-jobs"})
_GENETIC = frozenset({"ready"})


def _rule(name: str, summary: str) -> Algorithm:
    function = name.replace("-", "_")
    return Algorithm(
        name, f"rules:{function}", f"Rule: {summary}", _GENERAL | _SUMS, deterministic=True
    )


_ALGORITHMS = [
    _rule("min-min", "the job that can finish first"),
    _rule("max-min", "the job whose best finish is latest"),
    _rule("sufferage", "the job with most to lose"),
    _rule("acta", "finish nearest to the mean"),
    _rule("hasa", "finish nearest to half the mean"),
    _rule("edd", "the earliest due date"),
    _rule("wspt", "the shortest time for its weight"),
    _rule("atc", "the greatest apparent tardiness cost"),
    Algorithm("ga", "genetic.ga:ga", "Genetic algorithm, after Balin (2011)", _GENETIC),
    Algorithm("ma", "genetic.ma:ma", "Memetic algorithm of Lee and Yoo (2023)", _GENETIC),
    Algorithm(
        "mip",
        "models.mip:mip",
        "The exact model, on HiGHS",
        _GENERAL,
        deterministic=True,
        revision=2,
    ),
    Algorithm(
        "cp-sat",
        "models.cp_sat:cp_sat",
        "The exact model, on OR-Tools",
        _GENERAL | _SUMS,
        deterministic=True,
        revision=2,
        needs="ortools",
        late_import="models.cp_sat_sums",
    ),
    Algorithm(
        "hybrid",
        "hybrid:hybrid",
        "Local search and proof together; the strongest",
        _GENERAL | _SUMS,
        revision=4,
    ),
]
CATALOGUE = {algorithm.name: algorithm for algorithm in _ALGORITHMS}


def find(name: str) -> Algorithm:
    if name not in CATALOGUE:
        raise InputError(unknown("algorithm", name, CATALOGUE))
    return CATALOGUE[name]
