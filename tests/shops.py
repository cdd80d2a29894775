"""Generated shops with calendars and tools, as a planner would write them, in whole minutes."""

import csv
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cache
from itertools import product

import numpy as np

BEGIN = datetime(2027, 1, 4, 6)  # a Monday
HORIZON = 120 * 1440
OBJECTIVES = "makespan", "completion", "tardiness", "tardy-jobs"
# Each text, with its weekdays, its first hour and its length in hours.
SHIFTS = {
    "Mon-Fri 06:00-22:00": (5, 6, 16),
    "Mon-Fri 06:00-06:00": (5, 6, 24),
    "Mon-Sat 08:00-16:00": (6, 8, 8),
    "Mon-Sun 22:00-06:00": (7, 22, 8),
}


def clock(minute):
    return BEGIN + timedelta(minutes=int(minute))


def minute_of(text):
    return round((datetime.fromisoformat(text) - BEGIN) / timedelta(minutes=1))


@dataclass
class Shop:
    """All moments are minutes of the clock since `BEGIN`."""

    times: np.ndarray
    mould: np.ndarray
    changes: np.ndarray  # between moulds, with a last row for an empty machine
    mounted: list
    shifts: list
    release: np.ndarray
    due: np.ndarray
    weights: np.ndarray
    closed: list = field(default_factory=list)  # a machine or None, a start and an end
    has_tools: bool = True

    def open_minutes(self):
        is_open = np.zeros((len(self.shifts), HORIZON), bool)
        hours = np.arange(HORIZON) // 60 + BEGIN.hour
        for row, text in zip(is_open, self.shifts, strict=True):
            days, first, length = SHIFTS[text]
            row[:] = ((hours - first) % 24 < length) & ((hours - first) // 24 % 7 < days)
        for machine, start, end in self.closed:
            is_open[slice(None) if machine is None else machine, start:end] = False
        return is_open

    def save(self, folder, begin=0, jobs=None):
        """Write the shop's files, and return the arguments of a command."""
        n, m = self.times.shape
        rows = [["Order", "Mould", *(f"Press {i}" for i in range(m)), "Release", "Due", "Weight"]]
        for j in range(n) if jobs is None else jobs:
            times = [f"{x:.0f}" if x < np.inf else "-" for x in self.times[j]]
            dates = [f"{clock(x[j]):%Y-%m-%d %H:%M}" for x in (self.release, self.due)]
            rows.append([f"O{j}", f"T{self.mould[j]}", *times, *dates, self.weights[j]])
        rows.append(["Mounted mould", "", *(f"T{x}" * (x >= 0) for x in self.mounted), "", "", ""])
        rows.append(["Shifts", "", *self.shifts, "", "", ""])
        moulds = [f"T{x}" for x in range(self.changes.shape[1])]
        changes = [[name, *row] for name, row in zip([*moulds, "Start"], self.changes, strict=True)]
        closed = [
            ["" if i is None else f"Press {i}", clock(a), clock(b)] for i, a, b in self.closed
        ]
        tables = {
            "orders": rows,
            "changes": [["Mould", *moulds], *changes],
            "closed": [["machine", "from", "to"], *closed],
        }
        for name, table in tables.items():
            with (folder / f"{name}.csv").open("w", newline="") as file:
                csv.writer(file).writerows(table)
        options = {"setups": folder / "changes.csv", "closed": folder / "closed.csv"}
        options |= {"unit": "min", "begin": clock(begin), "jobs-in": "rows"}
        options |= {"role": "Mould=tool" if self.has_tools else "Mould=family"}
        return [str(folder / "orders.csv"), *(f"--{x}={y}" for x, y in options.items())]


def random_shop(seed, n, m, n_moulds, n_calendars=4, slack=1.0):
    rng = np.random.default_rng(seed)
    mould = rng.permutation(np.arange(n) % n_moulds)
    times = np.rint(rng.integers(60, 480, (n, 1)) * rng.uniform(0.8, 1.3, (n, m)))
    fits = rng.random((n_moulds, m)) < 0.65
    fits[np.arange(n_moulds), rng.integers(m, size=n_moulds)] = True
    fits[rng.integers(n_moulds, size=m), np.arange(m)] = True
    changes = 5 * rng.integers(5, 19, (n_moulds + 1, n_moulds))
    np.fill_diagonal(changes, 0)
    mounted = rng.permutation([*range(n_moulds), *[-1] * m])[:m].tolist()
    span = int(slack * 1.4 * 330 * n / m)
    release = rng.integers(0, span // 2, n) * (rng.random(n) < 0.25)
    due = release + rng.integers(300, span + 301, n)
    shifts = [list(SHIFTS)[i] for i in rng.permutation(np.arange(m) % n_calendars)]
    shop = Shop(
        np.where(fits[mould], times, np.inf), mould, changes, mounted, shifts, release, due,
        rng.integers(1, 4, n),
    )  # fmt: skip
    for machine in None, *rng.integers(m, size=2).tolist():
        start = int(rng.integers(span))
        shop.closed.append((machine, start, start + int(rng.integers(30, 600))))
    return shop


class Timer:
    """Times a job by counting open minutes. It shares no code with the product."""

    def __init__(self, shop):
        self.shop, is_open = shop, shop.open_minutes()
        self.minutes = [np.flatnonzero(row) for row in is_open]
        self.counted = np.r_[0, is_open.any(axis=0).cumsum()]

    def end(self, job, machine, before, free, tool_free):
        """When a job ends after the mould `before`."""
        shop, minutes = self.shop, self.minutes[machine]
        start = minutes.searchsorted(max(free, tool_free)) + shop.changes[before, shop.mould[job]]
        start = max(start, minutes.searchsorted(shop.release[job]))
        return int(minutes[start + int(shop.times[job, machine]) - 1]) + 1

    def value(self, ends, objective, jobs=slice(None)):
        ends, weights = self.counted[ends], self.shop.weights[jobs]
        late = np.maximum(ends - self.counted[self.shop.due[jobs]], 0)
        sums = {"completion": ends, "tardiness": late, "tardy-jobs": late > 0}
        return ends.max(axis=-1) if objective == "makespan" else sums[objective] @ weights


def planted_shop(seed, n, m, n_moulds, grain):
    """A shop with two calendars, whose due dates are the ends in a hidden plan, rounded up.

    `grain` is 1440 for the end of the day. All presses are equally quick, so none can save time.
    """
    shop, rng = random_shop(seed, n, m, n_moulds, n_calendars=2), np.random.default_rng(seed)
    shop.release[:], shop.mounted = 0, [-1] * m
    shop.times = np.where(shop.times < np.inf, shop.times.min(axis=1, keepdims=True), np.inf)
    timer, batches = Timer(shop), []
    for mould in range(n_moulds):
        jobs = np.flatnonzero(shop.mould == mould)
        batches += filter(len, np.split(jobs, [rng.integers(len(jobs) + 1)]))
    free, last, tool_free = [0] * m, [-1] * m, [0] * n_moulds
    while batches:
        machine = int(np.argmin(free))
        fitting = [
            (max(tool_free[mould], free[machine]), rng.random(), index)
            for index, jobs in enumerate(batches)
            if shop.times[jobs[0], machine] < np.inf
            and (mould := shop.mould[jobs[0]]) != last[machine]
        ]
        if not fitting and min(free) < HORIZON:
            free[machine] += HORIZON
            continue
        if not fitting:  # Only a machine that has had the mould last can run the rest of it.
            return planted_shop(seed + 1000, n, m, n_moulds, grain)
        for job in batches.pop(min(fitting)[2]):
            mould = shop.mould[job]
            end = timer.end(job, machine, last[machine], free[machine], tool_free[mould])
            free[machine], tool_free[mould], last[machine] = end, end, mould
            shop.due[job] = -(-(end + 360) // grain) * grain - 360
    return shop


def brute_force(shop, earlier=None, most_moves=np.inf):
    """Return each objective's optimum, from every order of the jobs on every choice of machines."""
    timer, n = Timer(shop), len(shop.times)
    end_of = cache(timer.end)
    # A tool's state is when it is free, and its machine. One that is mounted is on that machine.
    tools = tuple(
        (0, shop.mounted.index(x) if x in shop.mounted else -1) for x in range(len(shop.changes))
    )
    states = {((0,) * n, tuple((0, mould) for mould in shop.mounted), tools, 0)}
    pairs = np.argwhere(shop.times < np.inf).tolist()
    for _ in range(n):
        before, states = states, set()
        for (ends, machines, tools, moves), (job, i) in product(before, pairs):
            (free, last), mould = machines[i], int(shop.mould[job])
            moves += earlier is not None and earlier[job] != i
            tool_free, holder = tools[mould] if shop.has_tools else (0, i)
            if not ends[job] and moves <= most_moves and (last != mould or holder == i):
                end = end_of(job, i, last, free, tool_free)
                after = _with(machines, i, (end, mould)), _with(tools, mould, (end, i))
                states.add((_with(ends, job, end), *after, moves))
    every = np.array(list({ends for ends, *_ in states}))
    return {name: int(timer.value(every, name).min()) for name in OBJECTIVES}


def _with(values, index, value):
    return (*values[:index], value, *values[index + 1 :])


def check_by_the_minute(shop, rows, begin=0, state=None):
    """Follow a plan's table, and fail if it breaks a rule. Return the jobs' ends.

    `state` says how the shop stands at `begin`. By default that is how it stands on Monday.
    """
    mounted, left = state or (shop.mounted, {})
    is_open, ends = shop.open_minutes(), {}
    busy = np.zeros(is_open.shape, int)
    held = np.zeros((len(shop.changes), *is_open.shape), bool)
    last = [(mould, begin) for mould in mounted]
    for row in sorted(rows, key=lambda row: row["start_at"]):
        job, machine = int(row["job"][1:]), int(row["machine"].split()[1])
        setup, start, end = (minute_of(row[x]) for x in ("setup_at", "start_at", "end_at"))
        mould, (before, free) = shop.mould[job], last[machine]
        needed = left.get(job, (machine, shop.changes[before, mould], shop.times[job, machine]))
        worked = is_open[machine, setup:start].sum(), is_open[machine, start:end].sum()
        assert (machine, *worked) == needed, (row, needed, before)
        assert is_open[machine, [setup, start, end - 1]].all()
        assert setup >= begin and start >= shop.release[job] and job not in ends
        assert job not in left or not is_open[machine, begin:setup].any()
        busy[machine, setup:end] += 1
        held[mould, machine, free if before == mould else setup : end] = True
        last[machine], ends[job] = (mould, end), end
    assert busy.max() == 1
    assert held.sum(axis=1).max() == 1 or not shop.has_tools
    return ends


def state_at(shop, rows, begin, state=None):
    """Follow a plan. Return each machine's mould, and each running job's machine and minutes."""
    mounted, running = state or (shop.mounted, {})
    is_open, mounted, left = shop.open_minutes(), list(mounted), {}
    for row in sorted(rows, key=lambda row: row["start_at"]):
        job, machine = int(row["job"][1:]), int(row["machine"].split()[1])
        setup, start, end = (minute_of(row[x]) for x in ("setup_at", "start_at", "end_at"))
        if has_begun := setup < begin or job in running:
            mounted[machine] = int(shop.mould[job])
        if has_begun and begin < end:
            spans = slice(max(begin, setup), start), slice(max(begin, start), end)
            left[job] = machine, *(is_open[machine, span].sum() for span in spans)
    return mounted, left
