"""The design of a study: its instances and algorithms, with every name and file resolved.

A results folder stores these classes, so a new field needs a default for the folders that lack it.
The keys decide which stored runs are reused. If the way to compute a key changes, every run that
users have stored is done again.
"""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

from algorithms.search import ClockName
from instances.objectives import MAKESPAN, Objective, find_objective
from runner.study.time_formula import canonical, seconds_for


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
    """The limits of one run, in seconds, generations, bytes and cores."""

    time: float
    generations: int | None
    memory: int | None
    grace: float
    # If the time limit depends on the size, this gives it, and `time` is the study's longest.
    formula: str | None = None
    grace_share: float | None = None  # with a formula; the grace is at least `grace`
    threads: int = 1
    clock: ClockName = "wall"

    def for_size(self, n_jobs: int, n_machines: int) -> "Budget":
        """The constant limits of a run on an instance of this size."""
        if self.formula is None:
            return self
        time = seconds_for(self.formula, n_jobs, n_machines)
        grace = max(self.grace, (self.grace_share or 0) * time)
        return replace(self, time=time, grace=grace, formula=None, grace_share=None)

    @property
    def key(self) -> tuple[object, ...]:
        limits = self.generations, self.memory, self.grace
        later: list[object] = [{"threads": self.threads}] if self.threads > 1 else []
        later += [{"clock": self.clock}] if self.clock != "wall" else []
        if self.formula is None:
            return self.time, *limits, *later
        return canonical(self.formula), *limits, self.grace_share, *later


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
    # The study's instances that its parameters were tuned on.
    tuned_on: list[str] = field(default_factory=list)
    version: int = 1  # of its code, among those that the results folder has run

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

    @property
    def section(self) -> str:
        """The label of its table in the study, which the variants of a grid share."""
        return self.grid or self.label

    @property
    def code_key(self) -> str:
        """What is equal for all runs of one version. A command's digest includes its parameters."""
        if self.code and self.code.command:
            return fingerprint(self.code.command, sorted(file.digest for file in self.code.files))
        return self.code.digest if self.code else f"{self.name} {self.revision}"

    @property
    def version_label(self) -> str:
        return f"{self.label}@{self.version}"

    @cached_property
    def key(self) -> str:
        code = self.code.digest if self.code else [self.name, self.revision]
        return fingerprint(self.label, self.given, code, self.budget.key)

    def for_task(self, instance: "StudyInstance") -> "StudyAlgorithm":
        """This algorithm as a worker needs it: with one run's limits, and without long lists."""
        budget = self.budget.for_size(instance.n_jobs, instance.n_machines)
        if budget not in self._tasks:
            self._tasks[budget] = replace(self, budget=budget, seeds=[], tuned_on=[])
        return self._tasks[budget]

    @cached_property
    def _tasks(self) -> dict[Budget, "StudyAlgorithm"]:
        return {}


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
    factors: str | None = None  # the level of each of its factors, as JSON
    simple_bound: float | None = None  # only beside a listed value, which may not lie below it

    @cached_property
    def key(self) -> str:
        return fingerprint(self.group, self.name, self.digest)


@dataclass(frozen=True)
class Published:
    """Other people's values for one algorithm. They are never runs, proofs or references."""

    name: str
    source: str
    # By the study's objective, each with its group and instance. There is one for each repeat.
    makespans: list[tuple[str, str, float]]
    unknown: list[str]  # the instances in their table that the study does not have

    @property
    def label(self) -> str:
        return f"{self.name} [{self.source}]"


@dataclass(frozen=True)
class Design:
    """A study runs each of its algorithms on each of its instances."""

    name: str
    instances: Sequence[StudyInstance]
    algorithms: list[StudyAlgorithm]
    published: list[Published] = field(default_factory=list)
    citations: list[str] = field(default_factory=list)  # of the public sets
    is_tuning: bool = False  # whether each algorithm was meant to have only some of its runs
    objective: str = MAKESPAN.name  # that of all its instances
    # The versions of algorithms that the results folder has run, and the study no longer names.
    earlier: list[StudyAlgorithm] = field(default_factory=list)

    def __post_init__(self) -> None:
        find_objective(self.objective)

    @property
    def goal(self) -> Objective:
        """The declaration of the study's objective."""
        return find_objective(self.objective)
