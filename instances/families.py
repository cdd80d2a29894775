"""Seeded families of instances."""

import hashlib
from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from annotated_types import Interval

from instances.errors import InputError, unknown
from instances.fields import OPTIONAL_FIELDS
from instances.instance import Floats, Instance
from instances.objectives import MAKESPAN, find_objective
from instances.parameters import check_params, check_whole, defaults
from instances.setups import Setups

Time = Annotated[int, Interval(ge=0, le=10**15)]
PositiveTime = Annotated[int, Interval(ge=1, le=10**15)]
Share = Annotated[float, Interval(ge=0, le=10)]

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


Tables = dict[str, Any]  # by the names of their fields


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


def setups(
    draws: Draws,
    *,
    setup_min: Time = 1,
    setup_max: PositiveTime = 49,
    families: Annotated[int, Interval(ge=0, le=1000)] = 0,
    between: Literal["entering", "table"] = "entering",
) -> Tables:
    """After Vallada and Ruiz (2011): times on 1…99, and setups on setup_min…setup_max.

    With `families`, each job belongs to one at random, and needs no setup after a job of its own
    family. A setup depends on the machine and on the family that it is `entering`, or by a `table`
    also on the family before. A machine's first job has one too. A time is then the job's base time
    on 10…59, times 0.8…1.25 for each machine.
    """
    jobs, machines = draws.jobs, draws.machines
    if not families:
        times = draws.integers(1, 99)
        return {
            "times": times,
            "setups": draws.integers(setup_min, setup_max, machines, jobs, jobs),
        }
    times = (draws.integers(10, 59, jobs, 1) * draws.integers(80, 125) + 50) // 100
    family = draws.integers(0, families - 1, jobs).astype(np.int64)
    rows = draws.integers(
        setup_min, setup_max, machines, families + 1 if between == "table" else 1, families
    )
    table = rows[:, :families] * (1 - np.eye(families))
    return {"times": times, "setups": Setups(family, table), "first_setups": rows[:, -1, family]}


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


class Costs(NamedTuple):
    weight_max: int
    tardiness_factor: float
    due_range: float


def cost_fields(
    *, weight_max: PositiveTime = 1, tardiness_factor: Share = 0.4, due_range: Share = 0.6
) -> Costs:
    """Every family takes these too. They matter only to an objective that has such tables."""
    return Costs(weight_max, tardiness_factor, due_range)


def with_costs(shop: Instance, objective: str, costs: Costs, key: str) -> Instance:
    """Give an instance an objective, with weights and due dates that depend on `key`.

    Weights are uniform on 1…`weight_max`. Due dates are uniform on P (1 − T − R/2)…P (1 − T + R/2),
    with the tardiness factor T and the range R (Potts and Van Wassenhove 1985). P estimates the
    makespan: each job's least sum of time and mean setup, added up and shared among the machines.
    No job is due before 0, nor before its release date plus its shortest time, if it has one.
    """
    goal, tables, (jobs, machines) = find_objective(objective), shop.stored_tables, shop.times.shape
    if not goal.is_sum:
        return shop
    if costs.weight_max > 1:
        draws = _draws(jobs, machines, f"{key} weights")
        tables["weights"] = draws.integers(1, costs.weight_max, jobs)
    if goal.needs_due:
        family, table = shop.family_setups or (np.zeros(jobs, int), np.zeros((machines, 1, 1)))
        sums = (table * np.bincount(family)[:, None]).sum(axis=1) - table.diagonal(0, 1, 2)
        setups = sums.T[family] // max(jobs - 1, 1)
        span = float((shop.times + setups).min(axis=1).sum()) / machines
        middle, half = span * (1 - costs.tardiness_factor), span * costs.due_range / 2
        low, high = round(middle - half), round(middle + half)
        due = low + _draws(jobs, machines, f"{key} due").integers(0, high - low, jobs)
        earliest = 0 if shop.release is None else shop.release + shop.times.min(axis=1)
        tables["due"] = np.maximum(due, earliest)
    return shop.with_tables(tables, objective=objective, name=shop.name, **shop.given_names)


def has_setups(family: str) -> bool:
    return FAMILIES.get(family) is setups


def generate(
    family: str,
    jobs: int,
    machines: int,
    seed: int = 0,
    *,
    index: int = 0,
    objective: str = MAKESPAN.name,
    **params: Any,
) -> Instance:
    """Make instance number `index` of a family. It depends on these arguments alone."""
    if family not in FAMILIES:
        raise InputError(unknown("family", family, FAMILIES))
    checked = check_params(
        [FAMILIES[family], optional_fields, cost_fields], params, f"family {family!r}"
    )
    highest = optional_fields(**{name: checked.pop(name) for name in defaults(optional_fields)})
    costs = cost_fields(**{name: checked.pop(name) for name in defaults(cost_fields)})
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
    shop = Instance.of(tables, name=f"{family}-{jobs}x{machines}-s{seed}-{index}")
    return with_costs(shop, objective, costs, key)


def _draws(jobs: int, machines: int, key: str) -> Draws:
    seed = int.from_bytes(hashlib.sha256(key.encode()).digest())
    return Draws(jobs, machines, np.random.PCG64(seed))
