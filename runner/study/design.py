"""A study with everything resolved: what a results folder records, and what names its runs.

The keys below decide which stored runs are reused. Changing how one is computed orphans every
result that users have.
"""

import hashlib
import json
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any


def fingerprint(*parts: object) -> str:
    """A hash of JSON values that is the same on every machine."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def run_id(instance_key: str, algorithm_key: str, seed: int) -> str:
    return hashlib.sha256(f"{instance_key} {algorithm_key} {seed}".encode()).hexdigest()[:20]


def rounding(listed: float) -> float:
    """How far a best-known value may be from the true one: half a unit of its last decimal."""
    exponent = int(Decimal(repr(listed)).normalize().as_tuple().exponent)
    return max(0.5 * 10.0 ** min(exponent, 0), listed * 1e-12)


@dataclass(frozen=True)
class Budget:
    """The limits of one run, in seconds, generations and bytes."""

    time: float
    generations: int | None
    memory: int | None
    grace: float


@dataclass(frozen=True)
class CodeFile:
    path: str  # relative to the study's folder, or absolute
    digest: str
    carried: bool  # a copy is kept with the results, and travels to Dask workers
    program: bool  # code, as opposed to data that a command names


@dataclass(frozen=True)
class Code:
    """A user's algorithm: either a Python function or a command."""

    digest: str
    folder: str
    files: list[CodeFile]
    command: list[str] = field(default_factory=list)
    module: list[str] = field(default_factory=list)  # the parts of its dotted name
    function: str = ""
    search_path: list[str] = field(default_factory=list)  # the module is in the first


@dataclass(frozen=True)
class StudyAlgorithm:
    """One labelled algorithm; a grid has one for each combination."""

    label: str
    name: str
    given: dict[str, Any]
    params: dict[str, Any]  # `given`, with the defaults
    seeds: list[int]
    budget: Budget
    grid: str | None = None
    revision: int | None = None
    code: Code | None = None

    @property
    def builtin(self) -> bool:
        return self.code is None

    @property
    def time_limit(self) -> float:
        return self.budget.time

    @property
    def generation_limit(self) -> int | None:
        return self.budget.generations

    @cached_property
    def key(self) -> str:
        code = self.code.digest if self.code else [self.name, self.revision]
        limits = self.budget.time, self.budget.generations, self.budget.memory, self.budget.grace
        return fingerprint(self.label, self.given, code, limits)


@dataclass(frozen=True)
class StudyInstance:
    """What is known of an instance without loading it."""

    group: str
    name: str
    digest: str
    n_jobs: int
    n_machines: int
    whole: bool
    best_known: float | None = None
    optimal: bool = False

    @cached_property
    def key(self) -> str:
        return fingerprint(self.group, self.name, self.digest)


@dataclass(frozen=True)
class Design:
    name: str
    instances: list[StudyInstance]
    algorithms: list[StudyAlgorithm]
