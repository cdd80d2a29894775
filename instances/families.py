"""Seeded families of instances."""

import hashlib
from collections.abc import Callable, Collection
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from annotated_types import Interval

from instances.errors import InputError, unknown
from instances.fields import OPTIONAL_FIELDS
from instances.instance import Floats, Instance
from instances.parameters import check_params, check_whole, defaults

Time = Annotated[int, Interval(ge=0, le=10**15)]
PositiveTime = Annotated[int, Interval(ge=1, le=10**15)]

# The most matrix entries, setups included, that `generate` makes. They take 2 GB.
MOST_CELLS = 250_000_000


class Draws(NamedTuple):
    """The size of an instance, and the random stream that fills it."""

    jobs: int
    machines: int
    stream: np.random.PCG64

    def integers(self, low: int, high: int, *shape: int) -> Floats:
        """Draw whole numbers from `low` to `high`, both included; by default jobs × machines.

        NumPy keeps the raw bits of PCG64 the same across versions, but not `Generator.integers`.
        """
        if low > high:
            raise InputError(f"the range {low}…{high} is empty; its low end must come first")
        bits = self.stream.random_raw(shape or (self.jobs, self.machines))
        bits %= np.uint64(high - low + 1)
        bits += np.uint64(low)
        return bits.astype(np.float64)


Tables = dict[str, Floats]  # by the names of their fields


def paper(
    draws: Draws,
    *,
    speeds: Literal["varied", "fixed"] = "varied",
    low: Time = 10,
    high: Time = 47,
) -> Tables:
    """After Lee and Yoo (2023): a job's quantity times a speed factor of 1, 2 or 3."""
    quantities = draws.integers(low, high, draws.jobs, 1)
    classes = 3 * np.arange(draws.machines) // draws.machines + 1
    factors = np.minimum(classes + draws.integers(0, 1), 3) if speeds == "varied" else classes
    return {"times": quantities * factors}


def uniform(draws: Draws, *, low: Time = 1, high: Time = 100) -> Tables:
    """Each time uniform on low…high."""
    return {"times": draws.integers(low, high)}


def correlated_jobs(draws: Draws) -> Tables:
    """A job's own size on 1…100, plus 1…20 for each pair (Fanjul-Peyro and Ruiz 2010)."""
    return {"times": draws.integers(1, 100, draws.jobs, 1) + draws.integers(1, 20)}


def correlated_machines(draws: Draws) -> Tables:
    """A machine's own slowness on 1…100, plus 1…20 for each pair (the same source)."""
    return {"times": draws.integers(1, 100, 1, draws.machines) + draws.integers(1, 20)}


def setups(draws: Draws, *, setup_max: PositiveTime = 49) -> Tables:
    """After Vallada and Ruiz (2011): times on 1…99, and setups on 1…setup_max."""
    times = draws.integers(1, 99)
    between = draws.integers(1, setup_max, draws.machines, draws.jobs, draws.jobs)
    return {"times": times, "setups": between}


FAMILIES: dict[str, Callable[..., Tables]] = {
    "paper": paper,
    "uniform": uniform,
    "correlated-jobs": correlated_jobs,
    "correlated-machines": correlated_machines,
    "setups": setups,
}


def optional_fields(
    *, ready_max: Time = 0, release_max: Time = 0, first_setup_max: Time = 0
) -> dict[str, int]:
    """Every family also takes these. Above 0, each adds a table that is uniform on 0…max."""
    return {"ready": ready_max, "release": release_max, "first_setups": first_setup_max}


def has_setups(family: str) -> bool:
    return FAMILIES.get(family) is setups


def generate(
    family: str, jobs: int, machines: int, seed: int = 0, *, index: int = 0, **params: Any
) -> Instance:
    """Make instance number `index` of a family. It depends on these arguments alone."""
    if family not in FAMILIES:
        raise InputError(unknown("family", family, FAMILIES))
    checked = check_params([FAMILIES[family], optional_fields], params, f"family {family!r}")
    highest = optional_fields(**{name: checked.pop(name) for name in defaults(optional_fields)})
    least = [("jobs", jobs, 1), ("machines", machines, 1), ("seed", seed, 0), ("index", index, 0)]
    for what, value, low in least:
        check_whole(what, value, low)
    if int(jobs) * int(machines) * (int(jobs) if has_setups(family) else 1) > MOST_CELLS:
        raise InputError(
            f"{jobs} jobs × {machines} machines of family {family!r} exceed the limit of "
            f"{MOST_CELLS:,} matrix entries; ask for fewer"
        )
    key = f"{family} {jobs} {machines} {seed} {index}"
    tables = FAMILIES[family](_draws(jobs, machines, key), **checked)
    for field in OPTIONAL_FIELDS:
        if high := highest.get(field.name):
            # Each table has its own stream, so that adding one changes none of the others.
            draws = _draws(jobs, machines, f"{key} {field.name}")
            tables[field.name] = draws.integers(0, high, *field.shape(jobs, machines))
    return Instance.of(tables, name=f"{family}-{jobs}x{machines}-s{seed}-{index}")


def example(jobs: int, machines: int, features: Collection[str]) -> Instance:
    """An instance with the given optional fields, on which an algorithm can warm up."""
    draws = _draws(jobs, machines, "example")
    tables = correlated_jobs(draws)
    for field in OPTIONAL_FIELDS:
        if field.name in features:
            tables[field.name] = draws.integers(1, 49, *field.shape(jobs, machines))
    return Instance.of(tables)


def _draws(jobs: int, machines: int, key: str) -> Draws:
    seed = int.from_bytes(hashlib.sha256(key.encode()).digest())
    return Draws(jobs, machines, np.random.PCG64(seed))
