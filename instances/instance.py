"""The problem: jobs, machines, and the tables of times that go with them."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instances.errors import InputError
from instances.fields import FIELDS, OPTIONAL_FIELDS, SETUPS, TIMES, Axis, Field, describe_features
from instances.grid import Grid, find_grid, is_whole
from instances.objectives import MAKESPAN, OBJECTIVES, Objective, find_objective
from instances.setups import Setups, by_family

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

# Below this limit, float64 adds whole numbers without error.
_EXACT_SUMS = 2.0**53
# This limit leaves room for sums and penalties, which must stay finite.
_LONGEST_TIME = 1e100
# Run ids depend on the digest, and it has always taken these fields without their names.
_UNNAMED_IN_DIGEST = ("times", "setups")


class Instance:
    """Jobs to schedule on unrelated parallel machines. An instance is checked and immutable.

    `times[j, i]` is the time of job `j` on machine `i`, or `inf` where it cannot run there.
    Each of the other tables is `None` when the instance does not have it:

    - `setups[i, a, b]` is the setup on machine `i` when job `b` follows job `a`. The diagonal is
      stored as zero.
    - `first_setups[i, j]` is the setup when job `j` is the first job of machine `i`.
    - `ready[i]` is when machine `i` becomes free.
    - `release[j]` is the earliest start of job `j`. Its setup may run before that.
    - `due[j]` is the due date of job `j`. It may be negative, or `inf` for none.
    - `weights[j]` is the weight of job `j`, which is 1 if there is no such table.

    `objective` is "makespan", "completion", "tardiness" or "tardy-jobs". An instance for the
    makespan drops `due` and `weights`.
    """

    times: Floats
    family_setups: Setups | None  # the setups as they are stored
    first_setups: Floats | None
    ready: Floats | None
    release: Floats | None
    due: Floats | None
    weights: Floats | None
    objective: str
    name: str
    given_names: dict[str, tuple[str, ...] | None]  # the arguments `jobs` and `machines`
    _shape: tuple[int, ...]

    def __init__(
        self,
        times: ArrayLike,
        setups: ArrayLike | Setups | None = None,
        *,
        ready: ArrayLike | None = None,
        release: ArrayLike | None = None,
        first_setups: ArrayLike | None = None,
        objective: str = MAKESPAN.name,
        due: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        jobs: Iterable[object] | None = None,
        machines: Iterable[object] | None = None,
        name: str = "instance",
    ) -> None:
        goal = find_objective(objective)
        if goal.needs_due and due is None:
            raise InputError(f"the objective {objective} needs due dates; give due")
        if not goal.is_sum:
            due = weights = None
        table = _as_numbers(times, TIMES)
        if table.ndim != 2 or table.size == 0:
            raise InputError(
                f"times must be {TIMES.layout}, with at least one of each; got shape {table.shape}"
            )
        names = {
            "jobs": _checked_names(jobs, table.shape[0], "job"),
            "machines": _checked_names(machines, table.shape[1], "machine"),
        }
        vars(self).update(
            given_names=names, objective=goal.name, name=str(name), _shape=table.shape
        )
        vars(self).update(times=self._checked(TIMES, table))
        self._check_each_job_can_run()
        vars(self).update(family_setups=None if setups is None else self._checked_setups(setups))
        arguments = locals()
        for field in (field for field in FIELDS[1:] if field is not SETUPS):
            given = arguments[field.name]
            vars(self)[field.name] = None if given is None else self._checked(field, given)

    @staticmethod
    def of(tables: Mapping[str, Any], **names: Any) -> "Instance":
        """Make an instance from its tables by name, and any other arguments."""
        return Instance(**tables, **names)

    @property
    def goal(self) -> Objective:
        """The declaration of this instance's objective."""
        return OBJECTIVES[self.objective]

    @property
    def n_jobs(self) -> int:
        return self._shape[0]

    @property
    def n_machines(self) -> int:
        return self._shape[1]

    @cached_property
    def jobs(self) -> tuple[str, ...]:
        """The jobs' names. Default ones are made on first use, since a million take 60 MB."""
        return self.given_names["jobs"] or tuple(f"J{job}" for job in range(self.n_jobs))

    @cached_property
    def machines(self) -> tuple[str, ...]:
        return self.given_names["machines"] or tuple(f"M{i}" for i in range(self.n_machines))

    @cached_property
    def setups(self) -> Floats | None:
        """The whole table is made on first use, since families keep it in far less memory."""
        stored = self.family_setups
        if stored is None or stored.table.shape == stored.shape:
            return stored and stored.table
        return np.frombuffer(b"".join(map(bytes, stored.blocks()))).reshape(stored.shape)

    @property
    def tables(self) -> dict[str, Floats]:
        """The tables that this instance has, by name. `Instance.of` takes them back."""
        return {name: getattr(self, name) for name in self.stored_tables}

    @property
    def stored_tables(self) -> dict[str, Floats]:
        """As `tables`, but the setups are those between families. `with_tables` takes them back."""
        setups = self.family_setups and self.family_setups.table
        stored: dict[str, Any] = vars(self) | {SETUPS.name: setups}
        return {f.name: stored[f.name] for f in FIELDS if stored[f.name] is not None}

    def with_tables(self, stored_tables: Mapping[str, Any], **names: Any) -> "Instance":
        """Make an instance with the same families from other tables, and any other arguments."""
        tables = dict(stored_tables)
        if self.family_setups and SETUPS.name in tables:
            tables[SETUPS.name] = self.family_setups._replace(table=tables[SETUPS.name])
        return Instance.of(tables, **names)

    def rows_of(self, name: str) -> Iterator[Floats]:
        """Give a table as blocks of its rows, so that the setups are never in memory as a whole."""
        if name == SETUPS.name and self.family_setups:
            return self.family_setups.blocks()
        return iter([np.atleast_2d(getattr(self, name))])

    @cached_property
    def features(self) -> frozenset[str]:
        """What an algorithm must support: optional times, and any objective but the makespan."""
        names = {field.name for field in OPTIONAL_FIELDS} & self.stored_tables.keys()
        return frozenset({*names, self.objective} - {MAKESPAN.name})

    def table_or_default(self, name: str) -> Floats:
        """An optional table, or a read-only one that changes nothing if this instance lacks it."""
        table: Floats | None = getattr(self, name)
        if table is not None:
            return table
        (field,) = (field for field in FIELDS if field.name == name)
        return _frozen(np.full(field.shape(self.n_jobs, self.n_machines), field.absent))

    table_or_zeros = table_or_default  # Programs for earlier releases may use this name.

    @property
    def summary(self) -> str:
        """The size and the features in words, such as `6 jobs × 3 machines, with setups`."""
        features = f", with {describe_features(self.features)}" if self.features else ""
        return f"{self.n_jobs} jobs × {self.n_machines} machines{features}"

    @cached_property
    def digest(self) -> str:
        """A hash of the tables and the objective. Names of jobs and machines do not change it."""
        content = hashlib.sha256(f"{self.n_jobs} {self.n_machines}".encode())
        for name in self.stored_tables:
            if name not in _UNNAMED_IN_DIGEST:
                content.update(f"\n{name}\n".encode())
            for block in self.rows_of(name):
                content.update(block.astype("<f8", copy=False).data)
        if self.goal.is_sum:
            content.update(f"\nobjective\n{self.objective}".encode())
        return content.hexdigest()

    @cached_property
    def shortest_work(self) -> float:
        """The sum of the jobs' shortest times."""
        return float(self.times.min(axis=1).sum())

    @cached_property
    def whole(self) -> bool:
        """Whether all entries are whole numbers, small enough for good schedules to add exactly."""
        tables = self.stored_tables
        # No schedule that puts each job on its fastest machine can end later than this.
        horizon = self.shortest_work
        for field in OPTIONAL_FIELDS:
            if field.name in tables:
                repeats = self.n_jobs if field is SETUPS else 1
                horizon += repeats * float(tables[field.name].max())
        if self.goal.is_sum:
            horizon -= min(float(self.table_or_default("due").min()), 0.0)
            horizon *= max(float(self.table_or_default("weights").sum()), 1.0)
        return horizon < _EXACT_SUMS and all(map(is_whole, tables.values()))

    @cached_property
    def grid(self) -> Grid:
        """The grid of all the times and dates that the objective looks at."""
        unused = {"weights"} if self.goal.needs_due else {"weights", "due"}
        return find_grid([x for name, x in self.stored_tables.items() if name not in unused])

    def _checked(self, field: Field, values: ArrayLike) -> Floats:
        """Check the shape and the entries of one table, and return a read-only copy."""
        table = _as_numbers(values, field)
        self._check_shape(field, table.shape)
        self._check_entries(field, table)
        return _frozen(table)

    def _checked_setups(self, values: ArrayLike | Setups) -> Setups:
        given = values if isinstance(values, Setups) else _as_numbers(values, SETUPS)
        self._check_shape(SETUPS, given.shape)
        family, table = by_family(given)
        self._check_entries(SETUPS, table, family)
        return Setups(np.frombuffer(family.astype(np.int64).tobytes(), np.int64), _frozen(table))

    def _check_shape(self, field: Field, given: tuple[int, ...]) -> None:
        if given != (shape := field.shape(self.n_jobs, self.n_machines)):
            raise InputError(
                f"{field.name} must have the shape {shape}, that is {field.layout}; got {given}"
            )

    def _check_entries(self, field: Field, table: Floats, family: Ints | None = None) -> None:
        if table.min() >= 0 and table.max() <= _LONGEST_TIME:
            return
        lowest = -_LONGEST_TIME if field.may_be_negative else 0
        wrong = ~((table >= lowest) & (table <= _LONGEST_TIME))
        cure = f"give a number from {lowest:g} to {_LONGEST_TIME:g}"
        if field.infinity:
            wrong &= table != np.inf
            cure += f", or inf where {field.infinity}"
        if wrong.any():
            index = tuple(np.argwhere(wrong)[0])
            entry = table[index]
            if family is not None:  # The message names two jobs of these families.
                before, after = (np.flatnonzero(family == position) for position in index[1:])
                index = index[0], before[0], after[after != before[0]][0]
            names = {"job": self.jobs, "machine": self.machines}
            place = (repr(names[axis][k]) for axis, k in zip(field.axes, index, strict=True))
            raise InputError(f"{field.entry.format(*place)} is {entry:g}; {cure}")

    def _check_each_job_can_run(self) -> None:
        if self.times.max() < np.inf:
            return
        barred = np.flatnonzero(np.isinf(self.times).all(axis=1))
        if barred.size:
            raise InputError(
                f"no machine can run job {self.jobs[barred[0]]!r}; give it a time or leave it out"
            )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an Instance is immutable; make a new one")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("an Instance is immutable; make a new one")

    def __reduce__(self) -> tuple[Any, ...]:
        names: dict[str, Any] = {**self.given_names, "name": self.name, "objective": self.objective}
        return partial(Instance.of, **names), (self.stored_tables | {"setups": self.family_setups},)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.summary}>"


def _as_numbers(values: ArrayLike, field: Field) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        rows = ", in rows of equal length" if len(field.axes) > 1 else ""
        raise InputError(f"{field.name} must be numbers{rows}: {error}") from None


def _frozen(table: Floats) -> Floats:
    """Copy a table into bytes, so that not even `setflags` can make it writeable."""
    if np.signbit(table).any():
        table = table + 0.0  # This turns -0.0 into 0.0, so that equal tables have equal digests.
    return np.frombuffer(table.tobytes(), dtype=np.float64).reshape(table.shape)


def _checked_names(
    given: Iterable[object] | None, count: int, axis: Axis
) -> tuple[str, ...] | None:
    if given is None:
        return None
    names = tuple(map(str, given))
    if len(names) != count:
        raise InputError(f"there are {count} {axis}s, but {len(names)} {axis} names")
    if len(set(names)) < count:
        repeated = Counter(names).most_common(1)[0][0]
        raise InputError(f"two {axis}s are named {repeated!r}; give each its own name")
    return names
