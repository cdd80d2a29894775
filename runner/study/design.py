"""The design of a study: its instances and algorithms, with every name and file resolved.

A results folder stores these classes, so a new field needs a default for the folders that lack it.
The keys decide which stored runs are reused. If the way to compute a key changes, every run that
users have stored is done again.
"""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any


def fingerprint(*parts: object) -> str:
    """Hash some JSON values, with the same result on every machine."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def run_id(instance_key: str, algorithm_key: str, seed: int) -> str:
    return hashlib.sha256(f"{instance_key} {algorithm_key} {seed}".encode()).hexdigest()[:20]


def rounding(listed: float) -> float:
    """Return how far a listed value may be from the true one: half a unit of its last decimal."""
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
    """One file that a user's algorithm depends on."""

    path: str  # relative to the study's folder, or absolute
    digest: str
    carried: bool  # whether a copy is stored with the results and sent to Dask workers
    program: bool  # whether it is code, and not a data file that a command names


@dataclass(frozen=True)
class Code:
    """A user's algorithm: either a Python function or a command."""

    digest: str
    folder: str
    files: list[CodeFile]
    command: list[str] = field(default_factory=list)
    module: list[str] = field(default_factory=list)  # the parts of its dotted name
    function: str = ""
    search_path: list[str] = field(default_factory=list)  # The first folder holds the module.


@dataclass(frozen=True)
class StudyAlgorithm:
    """One labelled algorithm of a study. A grid has one for each combination of its values."""

    label: str
    name: str
    given: dict[str, Any]  # the parameters that the study sets
    params: dict[str, Any]  # `given`, with the defaults
    seeds: list[int]
    budget: Budget
    grid: str | None = None  # the label of the grid that it belongs to
    revision: int | None = None  # from the catalogue, so only a built-in has one
    code: Code | None = None

    @property
    def builtin(self) -> bool:
        """Whether it is one of makespan's own algorithms. Reports trust only their bounds."""
        return self.revision is not None and self.code is None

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
    """What is known of an instance without loading it. Each field is a column of a stored table."""

    group: str
    name: str
    digest: str
    n_jobs: int
    n_machines: int
    whole: bool
    best_known: float | None = None
    optimal: bool = False
    caveats: str | None = None  # what its reading left out or guessed, a line for each

    @cached_property
    def key(self) -> str:
        return fingerprint(self.group, self.name, self.digest)


@dataclass(frozen=True)
class Design:
    """A study runs each of its algorithms on each of its instances."""

    name: str
    instances: Sequence[StudyInstance]
    algorithms: list[StudyAlgorithm]
