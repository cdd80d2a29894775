"""The problem: a time for each job on each machine, and perhaps setups between jobs."""

import hashlib
from collections import Counter
from collections.abc import Iterable
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instances.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

# Below this, float64 adds whole numbers without error.
_EXACT_SUMS = 2.0**53
# Leaves room for sums and penalties, which must stay finite.
_LONGEST_TIME = 1e100


class Instance:
    """Jobs to place on unrelated parallel machines. Checked once, and immutable.

    `times[j, i]` is job `j`'s time on machine `i`, or `inf` where it cannot run there.
    `setups[i, a, b]` is machine `i`'s setup when job `b` follows job `a`. A machine's first job
    has none, and the diagonal is stored as zero.
    """

    times: Floats
    setups: Floats | None
    jobs: tuple[str, ...]
    machines: tuple[str, ...]
    name: str

    def __init__(
        self,
        times: ArrayLike,
        setups: ArrayLike | None = None,
        *,
        jobs: Iterable[object] | None = None,
        machines: Iterable[object] | None = None,
        name: str = "instance",
    ) -> None:
        table = _numbers(times, "times")
        if table.ndim != 2 or table.size == 0:
            raise InputError(
                f"times must be jobs × machines, with at least one of each; got shape {table.shape}"
            )
        vars(self).update(
            times=_frozen(table),
            jobs=_names(jobs, table.shape[0], "job"),
            machines=_names(machines, table.shape[1], "machine"),
            name=str(name),
        )
        self._check_times()
        vars(self).update(setups=None if setups is None else self._checked_setups(setups))

    @property
    def n_jobs(self) -> int:
        return len(self.jobs)

    @property
    def n_machines(self) -> int:
        return len(self.machines)

    @cached_property
    def digest(self) -> str:
        """A hash of the times and setups. Names play no part in it."""
        content = hashlib.sha256(f"{self.n_jobs} {self.n_machines}".encode())
        for table in (self.times, self.setups):
            if table is not None:
                content.update(table.astype("<f8", copy=False).data)
        return content.hexdigest()

    @cached_property
    def whole(self) -> bool:
        """Whether all times are whole numbers, small enough for good schedules to add exactly."""
        load = float(self.times.min(axis=1).sum())
        if self.setups is not None:
            load += self.n_jobs * float(self.setups.max())
        tables = (table for table in (self.times, self.setups) if table is not None)
        return load < _EXACT_SUMS and all(np.array_equal(t, np.floor(t)) for t in tables)

    def _check_times(self) -> None:
        if self.times.min() >= 0 and self.times.max() <= _LONGEST_TIME:
            return
        usable = (self.times >= 0) & (self.times <= _LONGEST_TIME)
        wrong = ~usable & (self.times != np.inf)
        if wrong.any():
            job, machine = np.argwhere(wrong)[0]
            raise InputError(
                f"job {self.jobs[job]!r} has the time {self.times[job, machine]:g} on machine "
                f"{self.machines[machine]!r}; give a number from 0 to {_LONGEST_TIME:g}, "
                "or inf where it cannot run"
            )
        stranded = np.flatnonzero(~usable.any(axis=1))
        if stranded.size:
            raise InputError(
                f"no machine can run job {self.jobs[stranded[0]]!r}; give it a time or leave it out"
            )

    def _checked_setups(self, setups: ArrayLike) -> Floats:
        table = _numbers(setups, "setups")
        shape = (self.n_machines, self.n_jobs, self.n_jobs)
        if table.shape != shape:
            raise InputError(f"setups must be machines × jobs × jobs, {shape}; got {table.shape}")
        table = np.where(np.eye(self.n_jobs, dtype=bool), 0.0, table)
        wrong = ~((table >= 0) & (table <= _LONGEST_TIME))
        if wrong.any():
            machine, before, after = np.argwhere(wrong)[0]
            raise InputError(
                f"the setup from job {self.jobs[before]!r} to {self.jobs[after]!r} on machine "
                f"{self.machines[machine]!r} is {table[machine, before, after]:g}; "
                f"give a number from 0 to {_LONGEST_TIME:g}"
            )
        return _frozen(table)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an Instance is immutable; make a new one")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("an Instance is immutable; make a new one")

    def __reduce__(self) -> tuple[Any, ...]:
        named = partial(Instance, jobs=self.jobs, machines=self.machines, name=self.name)
        return named, (self.times, self.setups)

    def __repr__(self) -> str:
        setups = "" if self.setups is None else ", with setups"
        return f"<Instance {self.name!r}: {self.n_jobs} jobs × {self.n_machines} machines{setups}>"


def _numbers(values: ArrayLike, what: str) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be numbers, in rows of equal length: {error}") from None


def _frozen(table: Floats) -> Floats:
    """A copy backed by bytes, so that not even `setflags` can make it writeable."""
    if np.signbit(table).any():
        table = table + 0.0  # turns -0.0 into 0.0, so that equal tables hash alike
    return np.frombuffer(table.tobytes(), dtype=np.float64).reshape(table.shape)


def _names(given: Iterable[object] | None, count: int, side: str) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{side[0].upper()}{index}" for index in range(count))
    names = tuple(map(str, given))
    if len(names) != count:
        raise InputError(f"there are {count} {side}s, but {len(names)} {side} names")
    if len(set(names)) < count:
        repeated = Counter(names).most_common(1)[0][0]
        raise InputError(f"two {side}s are named {repeated!r}; give each its own name")
    return names
