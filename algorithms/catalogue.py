"""The built-in algorithms by name. A module is imported only when its algorithm is asked for."""

import importlib
import importlib.util
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from algorithms.search import Search
from instances.errors import InputError, unknown
from instances.families import generate
from instances.instance import Instance
from instances.parameters import check_params


@dataclass(frozen=True)
class Algorithm:
    """A line of the catalogue. The parameters are the function's keyword-only arguments."""

    name: str
    target: str  # "module:function", within this package
    summary: str
    deterministic: bool = False
    orders_jobs: bool = True  # whether it can take setups into account
    needs: str | None = None  # the module that the extra of this algorithm's name installs
    revision: int = 1  # raise it when results change, so that stored runs are done again

    def load(self) -> Callable[..., Any]:
        if self.needs and importlib.util.find_spec(self.needs) is None:
            raise InputError(
                f"{self.name} needs the package {self.needs}; install it with "
                f"`pip install {self.needs}`, or install makespan with the extra [{self.name}]"
            )
        return self._function

    def params(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """`given`, checked, with the defaults filled in."""
        return check_params(self._function, given, f"algorithm {self.name!r}")

    def check(self, has_setups: bool) -> None:
        """Refuse a kind of instance that this algorithm cannot schedule."""
        if has_setups and not self.orders_jobs:
            raise InputError(
                f"{self.name} cannot schedule setups: it chooses each job's machine and has no "
                "notion of order; use hybrid, mip or a rule"
            )

    def warm_up(self, instance: Instance) -> None:
        """Compile or load what a run on `instance` needs, so that its clock need not."""
        own = getattr(importlib.import_module(self._function.__module__), "warm_up", None)
        if own:
            own(instance)
        else:
            # Kernels may be compiled for the narrowest type that numbers the machines.
            width = np.min_scalar_type(instance.n_machines).itemsize
            _rehearse(self._function, 2 if width == 1 else 16**width, instance.setups is not None)

    @property
    def _function(self) -> Callable[..., Any]:
        module, name = self.target.split(":")
        function: Callable[..., Any] = getattr(
            importlib.import_module(f"algorithms.{module}"), name
        )
        return function


@cache
def _rehearse(function: Callable[..., Any], machines: int, has_setups: bool) -> None:
    tiny = generate("setups" if has_setups else "uniform", jobs=4, machines=machines)
    function(tiny, Search(tiny, time=3600, generations=2))


_ALGORITHMS = [
    Algorithm("min-min", "rules:min_min", "Rule: the job that can finish first", True),
    Algorithm("max-min", "rules:max_min", "Rule: the job whose best finish is latest", True),
    Algorithm("sufferage", "rules:sufferage", "Rule: the job with most to lose", True),
    Algorithm("acta", "rules:acta", "Rule: finish nearest to the mean", True),
    Algorithm("hasa", "rules:hasa", "Rule: finish nearest to half the mean", True),
    Algorithm("ga", "ga:ga", "Genetic algorithm, after Balin (2011)", orders_jobs=False),
    Algorithm("ma", "ma:ma", "Memetic algorithm of Lee and Yoo (2023)", orders_jobs=False),
    Algorithm("mip", "mip:mip", "The exact model, on HiGHS", True),
    Algorithm("cp-sat", "cp_sat:cp_sat", "The exact model, on OR-Tools", True, needs="ortools"),
    Algorithm("hybrid", "hybrid:hybrid", "Local search and proof together; the strongest"),
]
CATALOGUE = {algorithm.name: algorithm for algorithm in _ALGORITHMS}


def find(name: str) -> Algorithm:
    if name not in CATALOGUE:
        raise InputError(unknown("algorithm", name, CATALOGUE))
    return CATALOGUE[name]
