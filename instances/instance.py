"""The problem: jobs, machines, and the tables of times that go with them."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instances.errors import InputError
from instances.fields import FIELDS, OPTIONAL_FIELDS, TIMES, Axis, Field, describe_features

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
    """

    times: Floats
    setups: Floats | None
    first_setups: Floats | None
    ready: Floats | None
    release: Floats | None
    name: str
    given_names: dict[str, tuple[str, ...] | None]  # the arguments `jobs` and `machines`
    _shape: tuple[int, ...]

    def __init__(
        self,
        times: ArrayLike,
        setups: ArrayLike | None = None,
        *,
        ready: ArrayLike | None = None,
        release: ArrayLike | None = None,
        first_setups: ArrayLike | None = None,
        jobs: Iterable[object] | None = None,
        machines: Iterable[object] | None = None,
        name: str = "instance",
    ) -> None:
        table = _as_numbers(times, TIMES)
        if table.ndim != 2 or table.size == 0:
            raise InputError(
                f"times must be {TIMES.layout}, with at least one of each; got shape {table.shape}"
            )
        names = {
            "jobs": _checked_names(jobs, table.shape[0], "job"),
            "machines": _checked_names(machines, table.shape[1], "machine"),
        }
        vars(self).update(given_names=names, name=str(name), _shape=table.shape)
        vars(self).update(times=self._checked(TIMES, table))
        self._check_each_job_can_run()
        arguments = locals()
        for field in OPTIONAL_FIELDS:
            given = arguments[field.name]
            vars(self)[field.name] = None if given is None else self._checked(field, given)

    @staticmethod
    def of(tables: Mapping[str, Any], **names: Any) -> "Instance":
        """Make an instance from its tables by name, with any of `jobs`, `machines` and `name`."""
        return Instance(**tables, **names)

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

    @property
    def tables(self) -> dict[str, Floats]:
        """The tables that this instance has, by name. `Instance.of` takes them back."""
        tables = {field.name: getattr(self, field.name) for field in FIELDS}
        return {name: table for name, table in tables.items() if table is not None}

    @cached_property
    def features(self) -> frozenset[str]:
        """The names of the optional tables that this instance has."""
        return frozenset(self.tables) - {TIMES.name}

    def table_or_zeros(self, name: str) -> Floats:
        """An optional table, or read-only zeros of its shape if this instance lacks it."""
        table: Floats | None = getattr(self, name)
        if table is not None:
            return table
        (field,) = (field for field in OPTIONAL_FIELDS if field.name == name)
        return _frozen(np.zeros(field.shape(self.n_jobs, self.n_machines)))

    @property
    def summary(self) -> str:
        """The size and the features in words, such as `6 jobs × 3 machines, with setups`."""
        features = f", with {describe_features(self.features)}" if self.features else ""
        return f"{self.n_jobs} jobs × {self.n_machines} machines{features}"

    @cached_property
    def digest(self) -> str:
        """A hash of all the tables. The names of the jobs and machines do not change it."""
        content = hashlib.sha256(f"{self.n_jobs} {self.n_machines}".encode())
        for name, table in self.tables.items():
            if name not in _UNNAMED_IN_DIGEST:
                content.update(f"\n{name}\n".encode())
            content.update(table.astype("<f8", copy=False).data)
        return content.hexdigest()

    @cached_property
    def whole(self) -> bool:
        """Whether all entries are whole numbers, small enough for good schedules to add exactly."""
        tables = self.tables
        # No schedule that puts each job on its fastest machine can end later than this.
        horizon = float(self.times.min(axis=1).sum())
        for field in OPTIONAL_FIELDS:
            if field.name in tables:
                repeats = self.n_jobs if field.has_diagonal else 1
                horizon += repeats * float(tables[field.name].max())
        return horizon < _EXACT_SUMS and all(map(is_whole, tables.values()))

    def _checked(self, field: Field, values: ArrayLike) -> Floats:
        """Check the shape and the entries of one table, and return a read-only copy."""
        table, shape = _as_numbers(values, field), field.shape(self.n_jobs, self.n_machines)
        if table.shape != shape:
            raise InputError(
                f"{field.name} must have the shape {shape}, that is {field.layout}; "
                f"got {table.shape}"
            )
        if field.has_diagonal:
            table = np.where(np.eye(self.n_jobs, dtype=bool), 0.0, table)
        self._check_entries(field, table)
        return _frozen(table)

    def _check_entries(self, field: Field, table: Floats) -> None:
        if table.min() >= 0 and table.max() <= _LONGEST_TIME:
            return
        wrong = ~((table >= 0) & (table <= _LONGEST_TIME))
        cure = f"give a number from 0 to {_LONGEST_TIME:g}"
        if field is TIMES:
            wrong &= table != np.inf
            cure += ", or inf where the job cannot run"
        if wrong.any():
            index = tuple(np.argwhere(wrong)[0])
            names = {"job": self.jobs, "machine": self.machines}
            place = (repr(names[axis][k]) for axis, k in zip(field.axes, index, strict=True))
            raise InputError(f"{field.entry.format(*place)} is {table[index]:g}; {cure}")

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
        names: dict[str, Any] = {**self.given_names, "name": self.name}
        return partial(Instance.of, **names), (self.tables,)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.summary}>"


def pieces(table: Floats) -> list[Floats]:
    """Split a table, so that a test needs little memory and can stop at the first failure."""
    return np.array_split(table.ravel(), 1 + table.size // 20_000)


def is_whole(table: Floats) -> bool:
    return all(np.array_equal(piece, np.floor(piece)) for piece in pieces(table))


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
