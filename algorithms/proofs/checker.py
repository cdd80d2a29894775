"""Check a certificate that no schedule of an instance has a value below a bound.

    python checker.py INSTANCE PROOF [SECONDS]

INSTANCE is in the plain format. `docs/certificates.md` of the project `makespan` says why each rule
is sound. This file needs only the standard library, and computes in whole numbers and fractions.
"""

import gzip
import math
import re
import sys
import zlib
from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from contextvars import ContextVar
from fractions import Fraction
from functools import cached_property, lru_cache
from time import monotonic
from typing import Any, NamedTuple, TypeVar

MOST_BYTES, MOST_OPEN_ENTRIES, MOST_STATES = 500_000_000, 30_000_000, 2_000_000
SECONDS, DEADLINE = 60, ContextVar("deadline", default=math.inf)
Item = TypeVar("Item")
NUMBER = re.compile(r"[0-9]{1,400}(\.[0-9]{1,400})?([eE][-+]?[0-9]{1,3})?")
WHOLE = re.compile(r"-?[0-9]{1,40}")
Exact = Fraction | int
Pairs = tuple[tuple[int, int], ...]
Losses = dict[tuple[int, int], tuple[int, int]]  # by job and machine: if it takes it, and if not
Claim = tuple[str, str]
Points = list[tuple[int, int]]
Table = list[list[int]]
Steps = tuple[tuple[int, int, int], ...]  # a job, the first cell that it can end in, and its cells


class Refusal(Exception):
    """The certificate does not prove its bound, or a file cannot be read."""


class TooSlow(Exception):
    """The time ran out. The certificate may hold, or it may not."""


def timed(items: Iterable[Item]) -> Iterator[Item]:
    """Every loop that may be long takes its items from here."""
    deadline = DEADLINE.get()
    for item in items:
        if monotonic() > deadline:
            raise TooSlow("the time ran out before the certificate was accepted or refused")
        yield item


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Refusal(otherwise)


def number(word: str) -> Exact:
    require(NUMBER.fullmatch(word), f"{word[:40]!r} is not a decimal number, 0 or more")
    return int(word) if word.isdigit() else Fraction(word)


def wholes(words: list[str], count: int) -> list[int]:
    require(len(words) == count, f"expected {count} whole numbers, but found {len(words)}")
    require(all(map(WHOLE.fullmatch, words)), "expected only whole numbers")
    return [int(word) for word in words]


class Problem:
    """An instance, rounded down to whole units. `target` is the highest value below the bound."""

    def __init__(self, lines: Iterable[str], objective: str, units: list[Exact], bound: Exact):
        require(all(units), "a unit must be above 0")
        unit, self.objective, self.is_sum = units[0], objective, objective != "makespan"
        value_unit = units[1] if objective == "tardy-jobs" else math.prod(units)
        self.target = target = -(-bound // value_unit) - 1
        words = (word for line in timed(lines) for word in line.partition("#")[0].split())
        self.n, self.m = n, m = wholes([next(words, ""), next(words, "")], 2)
        sizes = dict(times=n * m, setups=m * n * n, first_setups=m * n, ready=m, release=n)  # noqa: C408
        sizes.update(due=n, weights=n, objective=1)
        tables: dict[str, list[int]] = {"times": []}
        texts: dict[str, list[str]] = {}  # the sections that are not rounded as times are
        name, self.barred = "times", set()
        rounded = lru_cache(10_000)(lambda x: target + 1 if x == "inf" else number(x) // unit)
        for word in words:
            if word in sizes and word not in tables and word not in texts:
                name = word
                (texts if name in ("due", "weights", "objective") else tables)[name] = []
            elif name in texts:
                texts[name].append(word)
            else:
                if word == "inf" and name == "times" and self.is_sum:
                    self.barred.add(divmod(len(tables[name]), max(m, 1)))
                tables[name].append(rounded(word))
        fits = min(n, m) > 0 and all(len(x) == sizes[name] for name, x in (tables | texts).items())
        require(fits, "the instance is not in the plain format, or it is cut short")
        (stated,) = texts.get("objective", ["makespan"])
        require(stated == objective, f"it is for the objective {objective}, not for {stated[:40]}")
        self.times = [tables["times"][job * m : (job + 1) * m] for job in range(n)]
        self.ready, self.release = tables.get("ready", [0] * m), tables.get("release", [0] * n)
        self.setups, self.first_setups = tables.get("setups"), tables.get("first_setups")
        self.weights = [number(word) // units[-1] for word in texts.get("weights", ["1"] * n)]
        # A job that ends within rounding error of its due date is not late.
        stretch = 1 + Fraction(1, 10**12) + Fraction(n + 2, 2**50)
        self.due: dict[int, tuple[int, int]] = {}  # the last end in time, and the date rounded up
        for job, word in enumerate(texts.get("due", [])):
            if word != "inf":
                date = -number(word[1:]) if word[0] == "-" else number(word)
                self.due[job] = date * stretch // unit, -(-date // unit)

    def earliest_end(self, job: int, machine: int) -> int:
        return max(self.release[job], self.ready[machine]) + self.times[job][machine]

    def cost(self, job: int, end: int) -> int:
        """What a job adds to a sum at least, if it ends then or later."""
        if self.objective == "completion":
            return self.weights[job] * end
        if job not in self.due or end <= self.due[job][0]:
            return 0
        return self.weights[job] * (end - self.due[job][1] if self.objective == "tardiness" else 1)

    @cached_property
    def smith_orders(self) -> Table:
        """For each machine, the jobs by time ÷ weight. Jobs without a weight come last."""
        fine = max(self.weights) ** 2  # Unequal ratios differ by 1 ÷ this, or more.
        jobs = list(zip(self.weights, self.times, strict=True))
        keys = ([(not w, p[i] * fine // (w or 1)) for w, p in jobs] for i in range(self.m))
        return [sorted(range(self.n), key=own.__getitem__) for own in keys]


class Case(NamedTuple):
    """The schedules within the target that keep these limits. `None` stands for no schedules."""

    choices: list[tuple[int, ...]]  # each job's machines; with only one, the job is *decided*
    fewest: list[int]  # each machine's number of jobs
    most: list[int]


def rooms_of(problem: Problem, case: Case) -> list[int]:
    """The time that each machine has left for undecided jobs."""
    rooms = [problem.target - ready for ready in problem.ready]
    for times, machines in zip(problem.times, case.choices, strict=True):
        if len(machines) == 1:
            rooms[machines[0]] -= times[machines[0]]
    return rooms


def earliest_ends(problem: Problem, case: Case) -> list[int]:
    return [min(problem.earliest_end(j, i) for i in own) for j, own in enumerate(case.choices)]


def least_cost(problem: Problem, case: Case) -> int:
    return sum(map(problem.cost, range(problem.n), earliest_ends(problem, case)))


def tightened(problem: Problem, case: Case) -> Case | None:
    """Drop the pairs that do not fit beside the decided jobs. For a sum, add the least costs."""
    if problem.is_sum:
        return case if all(case.choices) and least_cost(problem, case) <= problem.target else None
    while True:
        rooms = rooms_of(problem, case)
        choices = [
            tuple(i for i in machines if rooms[i] >= (times[i] if len(machines) > 1 else 0))
            for times, machines in timed(zip(problem.times, case.choices, strict=True))
        ]
        if not all(choices):
            return None
        if choices == case.choices:
            return case
        case = case._replace(choices=choices)


def first_case(problem: Problem) -> Case | None:
    def is_allowed(job: int, i: int) -> bool:
        is_in_time = problem.is_sum or problem.earliest_end(job, i) <= problem.target
        return is_in_time and (job, i) not in problem.barred

    n, m = problem.n, problem.m
    choices = [tuple(i for i in range(m) if is_allowed(job, i)) for job in range(n)]
    return tightened(problem, Case(choices, [0] * m, [n] * m))


def narrowed(problem: Problem, case: Case, surplus: int, losses: Losses) -> Case | None:
    """Drop each pair that loses more than the surplus."""
    choices = []
    for job, machines in enumerate(case.choices):
        own = {i: losses.get((job, i), (0, 0)) for i in machines}
        spare = surplus - sum(if_unused for _, if_unused in own.values())
        choices.append(tuple(i for i, (used, unused) in own.items() if used - unused <= spare))
    return tightened(problem, case._replace(choices=choices))


def apply_knapsacks(problem: Problem, case: Case, numbers: list[Any]) -> Case | None:
    """Compare the jobs' profits with the most that the machines can hold, and drop what must go."""
    n, m = problem.n, problem.m
    profits, claims, prices, rates = numbers[:n], *(numbers[n + k :: 3] for k in range(3))
    undecided: list[list[int]] = [[] for _ in range(m)]
    decided: list[list[int]] = [[] for _ in range(m)]
    for job, machines in enumerate(case.choices):
        for i in machines:
            (undecided if len(machines) > 1 else decided)[i].append(job)
    rooms, surplus, losses = rooms_of(problem, case), -sum(profits), Losses()
    for i, rate in timed(enumerate(rates)):
        items = tuple((problem.times[job][i], profits[job]) for job in undecided[i])
        limits = case.fewest[i] - len(decided[i]), case.most[i] - len(decided[i])
        held = sum(profits[job] for job in decided[i])
        answer = knapsack(items, rooms[i], limits, claims[i] - held, prices[i], Fraction(rate))
        if answer is None:
            return None
        surplus += held + answer[0]
        losses |= {(job, i): loss for job, loss in zip(undecided[i], answer[1], strict=True)}
    return narrowed(problem, case, surplus, losses)


@lru_cache(maxsize=64)  # Equal machines have equal knapsacks.
def knapsack(
    items: Pairs, room: int, limits: tuple[int, int], claim: int, price: int, rate: Fraction
) -> tuple[int, Pairs] | None:
    """Confirm that no set of (time, profit) items within `room` and `limits` has more than `claim`.

    Return a profit that no set exceeds, and by how much it falls with and without each item.
    Return None if no set keeps the limits. `price` and `rate` only make the search shorter.
    """
    room = max(room, 0) - max(room, 0) % (math.gcd(*(time for time, _ in items)) or 1)
    fitting, left = 0, room
    for time in sorted(time for time, _ in items):
        fitting, left = fitting + (time <= left), left - time
    fewest, most = max(limits[0], 0), min(limits[1], fitting)
    if fewest > most:
        return None
    # From here on, profits are multiplied by `scale`. A set's profit is `top`, less its *loss*:
    # the gains that it goes against, the rate for its unused room, and the price for its count.
    slope, scale, priced = rate.numerator, rate.denominator, most if price > 0 else fewest
    gains = [(profit - price) * scale - slope * time for time, profit in items]
    top = sum(gain for gain in gains if gain > 0) + slope * room + price * priced * scale
    budget = top - (claim + 1) * scale  # A set that beats the claim loses at most this.
    step = int(price != 0 or fewest > 0 or most < fitting)  # With 0, the count does not matter.
    taken = [time for (time, _), gain in zip(items, gains, strict=True) if gain > 0]
    states = [(step * len(taken), sum(taken) - room, 0)]  # count, time beyond the room, lost gains
    changes = sorted(
        (abs(gain) // max(time, 1), -1 if gain > 0 else 1, time, abs(gain))
        for (time, _), gain in zip(items, gains, strict=True)
        if abs(gain) <= budget
    )
    for cheapest, sign, time, cost in timed(changes):
        # Each later change costs at least `cheapest` for each unit of time that it moves.
        idle = min(cheapest, slope)
        states = [s for s in states if s[2] + max(s[1] * cheapest, -s[1] * idle) <= budget]
        changed = [(c + sign * step, over + sign * time, lost + cost) for c, over, lost in states]
        states = list(undominated(sorted(states + changed), slope))
        require(len(states) <= MOST_STATES, "a knapsack is too large to check")
    for count, over, lost in states:
        if over <= 0 and (fewest <= count <= most or not step):
            loss = lost - slope * over + price * (priced - count) * scale
            require(loss > budget, "a machine can hold more profit than the certificate claims")
    best = min(claim, top // scale)
    falls = [max(best - (top - abs(gain)) // scale, 0) for gain in gains]
    return best, tuple((0, f) if gain > 0 else (f, 0) for gain, f in zip(gains, falls, strict=True))


def undominated(states: list[tuple[int, int, int]], slope: int) -> Iterator[tuple[int, int, int]]:
    """Skip a state if one before it has the same count, no more time and no less profit."""
    last_count = least = None
    for count, over, lost in states:
        if least is None or count != last_count or lost - slope * over < least:
            last_count, least = count, lost - slope * over
            yield count, over, lost


def apply_crowd(problem: Problem, case: Case, numbers: list[int]) -> Case | None:
    """Of the k longest jobs, some machines must take one more than the others. See if they fit."""
    (k,) = numbers
    pairs = zip(problem.times, case.choices, strict=True)
    longest = sorted(min(times[i] for i in machines) for times, machines in pairs)[-k:]
    each, crowded = (k - 1) // problem.m + 1, (k - 1) % problem.m + 1
    fits = sum(longest[: each * crowded]) <= crowded * (problem.target - min(problem.ready))
    return case if fits else None


def apply_walks(problem: Problem, case: Case, numbers: list[int]) -> Case | None:
    """Compare the jobs' profits with the most that the machines collect, with their setups."""
    origin, cell, *profits = numbers
    most = 0
    for i in timed(range(problem.m)):
        jobs = [job for job, machines in enumerate(case.choices) if i in machines]
        most += best_walk(problem, i, {job: profits[job] for job in jobs}, origin, cell)
    return case if most >= sum(profits) else None


def best_walk(problem: Problem, i: int, profits: dict[int, int], origin: int, cell: int) -> int:
    """The most profit of a sequence in which no job follows itself, or comes back after one job."""
    n, ends = problem.n, {job: problem.earliest_end(job, i) for job in profits}
    require(all(end >= origin for end in ends.values()), "a job can end before the origin")
    arcs, first = {}, {}
    for job in timed(profits):
        time, setups = problem.times[job][i], problem.setups
        steps = [(time + (setups[(i * n + k) * n + job] if setups else 0), k) for k in profits]
        arcs[job] = sorted(
            (t // cell, k) for t, k in steps if k != job and ends[k] + t <= problem.target
        )
        setup = problem.first_setups[i * n + job] if problem.first_setups else 0
        first[job] = (max(problem.ready[i] + setup + time, ends[job]) - origin) // cell
    # An arc of length 0 counts as 1, so the horizon grows by 1 for each job that has such an arc.
    horizon = (problem.target - origin) // cell + sum(a[0][0] == 0 for a in arcs.values() if a)
    require(not profits or horizon * len(profits) <= MOST_STATES, "a walk is too long to check")
    table: list[dict[int, list[tuple[int, int]]]] = []  # the two best (profit, job before) by then
    tops = [0]
    for now in timed(range(horizon + 1 if profits else 0)):
        row = {}
        for job in (job for job in profits if (ends[job] - origin) // cell <= now):
            ways = [(0, -1)] if first[job] <= now else []
            for length, k in arcs[job]:
                then = now - max(length, 1)
                if then < 0 or (len(ways) == 2 and tops[then + 1] <= ways[1][0]):
                    break  # No longer arc can do better.
                before = [profit for profit, last in table[then].get(k, ()) if last != job]
                ways = sorted([*ways, (before[0], k)], reverse=True)[:2] if before else ways
            row[job] = [(profit + profits[job], k) for profit, k in ways]
        table.append(row)
        tops.append(max([0, *(ways[0][0] for ways in row.values() if ways)]))
    return tops[-1]


def apply_sets(problem: Problem, case: Case, numbers: list[int]) -> Case | None:
    """Compare the jobs' profits with each machine's best set, less its weighted ends."""
    scale, *profits = numbers
    surplus, losses, machines = scale * problem.target - sum(profits), {}, []
    for i, order in enumerate(problem.smith_orders):
        jobs, items = [job for job in order if i in case.choices[job]], []
        for job in jobs:
            weight, is_decided = scale * problem.weights[job], len(case.choices[job]) == 1
            profit = profits[job] - weight * problem.ready[i]
            items.append((problem.times[job][i], weight, profit, is_decided))
        machines.append((jobs, items))
        surplus += hulls(items)[-1][-1][1]
    for i, (jobs, items) in enumerate(machines if surplus >= 0 else []):
        # Backwards, times and weights change places: each job delays those after it by its time.
        heads, tails = hulls(items), hulls([(w, p, u, d) for p, w, u, d in items[::-1]])
        best = heads[-1][-1][1]
        for job, item, head, tail in timed(zip(jobs, items, heads, tails[-2::-1], strict=False)):
            if not item[3]:
                with_it = joined(extended(head, *item[:3]), tail)
                losses[job, i] = best - with_it, 0 if with_it < best else best - joined(head, tail)
    return narrowed(problem, case, surplus, losses)


def extended(points: Points, time: int, weight: int, profit: int) -> Points:
    """Append a job to sets, of which each is a point (total time, profit less costs)."""
    return [(x + time, y + profit - weight * (x + time)) for x, y in points]


def hulls(items: list[tuple[int, int, int, bool]]) -> list[Points]:
    """The sets that matter among the first 0, 1, 2… items (time, weight, profit, is decided).

    What later jobs add falls linearly with a set's time. So only the rising part of the points'
    upper convex hull matters. Its last point is the best set.
    """
    found, states = [[(0, 0)]], 0
    for time, weight, profit, is_decided in timed(items):
        if not is_decided and profit <= weight * time:  # It gains nothing, even as the first.
            found.append(found[-1])
            continue
        taken = extended(found[-1], time, weight, profit)
        hull: Points = []
        for x, y in taken if is_decided else sorted(found[-1] + taken):
            if not hull or y > hull[-1][1]:
                while len(hull) > 1:
                    (x0, y0), (x1, y1) = hull[-2], hull[-1]
                    if (y1 - y0) * (x - x0) > (y - y0) * (x1 - x0):
                        break
                    hull.pop()
                hull.append((x, y))
        found.append(hull)
        states += len(hull)
        require(states <= MOST_STATES, "a machine has too many sets to check")
    return found


def joined(head: Points, tail: Points) -> int:
    """The most profit of a set (time, profit) that is followed by a set (weight, profit)."""
    profits, k = [], len(tail) - 1
    for time, profit in head:  # The longer the head is, the lighter is its best tail.
        while k and tail[k][1] - tail[k - 1][1] <= time * (tail[k][0] - tail[k - 1][0]):
            k -= 1
        profits.append(profit + tail[k][1] - time * tail[k][0])
    return max(profits)


def apply_timelines(problem: Problem, case: Case, numbers: list[int]) -> Case | None:
    """Compare the jobs' profits with the most that the machines gain over time, less the costs."""
    scale, cell, cells, *profits = numbers
    costs, machines = in_cells(problem, case, cell, cells)
    surplus, gains = scale * problem.target, []
    for profit, own in zip(profits, costs, strict=True):
        profit = min(profit, scale * own[-1])  # So the job gains nothing after the last cell.
        gains.append([profit - scale * cost for cost in own if scale * cost < profit])
        surplus -= profit
    surplus += sum(copies * best_timeline(steps, gains) for steps, copies in machines.items())
    return case if surplus >= 0 else None


def in_cells(problem: Problem, case: Case, cell: int, cells: int) -> tuple[Table, Counter[Steps]]:
    """Give each job's cost in each cell and after them, and count the machines with equal steps."""
    n, ends = problem.n, earliest_ends(problem, case)
    is_small = cells * n <= MOST_STATES and cells * n * problem.m <= 100 * MOST_STATES
    require(is_small, "a timeline is too long to check")
    origin, setups, machines = min(ends), problem.setups, Counter[Steps]()
    for i, ready in enumerate(problem.ready):
        jobs, steps = [job for job, own in enumerate(case.choices) if i in own], []
        for job in timed(jobs):
            first = problem.first_setups[i * n + job] if problem.first_setups else 0
            others = [setups[(i * n + k) * n + job] for k in jobs if k != job] if setups else [0]
            time, setup = problem.times[job][i], min(others, default=first)
            end = max(ready + min(first, setup), problem.release[job]) + time
            steps.append((job, (end - origin) // cell, (setup + time) // cell))
        machines[tuple(steps)] += 1
    starts = range(origin, origin + cells * cell + 1, cell)
    costs = [[problem.cost(j, max(t, end)) for t in timed(starts)] for j, end in enumerate(ends)]
    return costs, machines


def best_timeline(steps: Steps, gains: Table) -> int:
    """The most that a machine gains from these steps, if no job follows itself at once."""
    instant = sum(sum(gains[job][opens : opens + 1]) for job, opens, length in steps if not length)
    table: list[tuple[int, int, int]] = []  # the most by then, its last job, the most with another
    most, last, second = nothing = 0, -1, 0
    for now in timed(range(max((len(gains[job]) for job, _, _ in steps), default=0))):
        steps = tuple(step for step in steps if step[2] and now < len(gains[step[0]]))
        for job, opens, length in steps:
            if opens <= now:
                before = table[now - length] if now >= length else nothing
                gain = gains[job][now] + before[2 if before[1] == job else 0]
                if gain > most:
                    most, last, second = gain, job, second if job == last else most
                elif gain > second and job != last:
                    second = gain
        table.append((most, last, second))
    return instant + most


def split(problem: Problem, case: Case, rule: str, i: int, value: int) -> list[Case | None]:
    """Make two cases that together hold all the schedules of one."""
    first, second = (Case(case.choices[:], case.fewest[:], case.most[:]) for _ in range(2))
    if rule == "count":  # Machine i has at most `value` jobs, or it has more.
        first.most[i], second.fewest[i] = min(case.most[i], value), max(case.fewest[i], value + 1)
    else:  # Job `value` runs on machine i, or it does not.
        first.choices[value] = tuple(k for k in case.choices[value] if k == i)
        second.choices[value] = tuple(k for k in case.choices[value] if k != i)
    return [tightened(problem, first), tightened(problem, second)]


RULES = {"knapsacks": apply_knapsacks, "crowd": apply_crowd, "walks": apply_walks}
RULES |= {"sets": apply_sets, "timelines": apply_timelines}
SOUND = {"makespan": {"count", "knapsacks", "crowd", "walks"}, "completion": {"sets", "timelines"}}
SOUND |= {"tardiness": {"timelines"}, "tardy-jobs": {"timelines"}}


def numbers_of(problem: Problem, rule: str, words: list[str]) -> list[Any]:
    """Read a line. It must be well formed, even if its case is impossible."""
    n, m, rules = problem.n, problem.m, {"close", "pair", *SOUND[problem.objective]}
    require(rule in rules, f"there is no rule {rule[:40]!r} for the objective {problem.objective}")
    if rule == "knapsacks":
        require(len(words) == n + 3 * m, f"expected {n} profits, and 3 numbers for each machine")
        rates = range(n + 2, n + 3 * m, 3)
        return [number(x) if k in rates else wholes([x], 1)[0] for k, x in enumerate(words)]
    counts = {"close": 0, "crowd": 1, "walks": n + 2, "sets": n + 1, "timelines": n + 3}
    numbers = wholes(words, counts.get(rule, 2))
    require(rule not in ("pair", "count") or 0 <= numbers[0] < m, "there is no such machine")
    require(rule != "pair" or 0 <= numbers[1] < n, "there is no such job")
    require(rule != "crowd" or 1 <= numbers[0] <= n, "there are not so many jobs")
    sizes = {"walks": numbers[1:2], "sets": numbers[:1], "timelines": numbers[:3]}.get(rule, [1])
    require(min(sizes) > 0, "a scale, a number of cells or a cell must be above 0")
    return numbers


def check(instance: Iterable[str], proof: Iterable[str], seconds: float = SECONDS) -> str:
    """Return the bound that the lines of `proof` establish for the lines of `instance`."""
    return established(instance, proof, seconds)[1]


def established(instance: Iterable[str], proof: Iterable[str], seconds: float = SECONDS) -> Claim:
    """Check a certificate within a time limit. Return its objective and its bound."""
    token = DEADLINE.set(monotonic() + seconds)
    try:
        return followed(instance, timed(proof))
    finally:
        DEADLINE.reset(token)


def followed(instance: Iterable[str], proof: Iterable[str]) -> Claim:
    lines = ((k, x.split()) for k, x in enumerate(proof, 1) if x.strip()[:1] not in ("", "#"))
    header = " ".join(word for _ in range(3) for word in next(lines, (0, []))[1])
    found = re.fullmatch(r"(\S+)-certificate 1 unit (\S+(?: \S+)?) bound (\S+)", header)
    objective, units, bound = found.groups() if found else ("", "", "")
    is_known = objective in SOUND and (" " in units) == (objective != "makespan")
    require(is_known, "this is not a certificate of version 1")
    problem = Problem(instance, objective, list(map(number, units.split())), number(bound))
    cases = [first_case(problem)]  # The last is the present one.
    for k, (rule, *words) in lines:
        try:
            require(cases, "the proof goes on after its last case")
            case, numbers = cases.pop(), numbers_of(problem, rule, words)
            if rule in RULES:
                cases.append(case and RULES[rule](problem, case, numbers))
            elif rule == "close":
                require(case is None, "the case is not shown to be impossible")
            else:
                cases += split(problem, case, rule, *numbers)[::-1] if case else [None, None]
                entries = len(cases) * (problem.n + problem.m)
                require(entries <= MOST_OPEN_ENTRIES, "too many cases are open")
        except Refusal as refusal:
            raise Refusal(f"line {k}: {refusal}") from None
    require(not cases, "the proof ends before all its cases are closed; it may be cut short")
    return objective, bound


def in_words(objective: str, bound: str) -> str:
    value = f"a value below {bound} for the objective {objective}"
    return f"a makespan below {bound}" if objective == "makespan" else value


def lines_of(path: str) -> Generator[str, None, None]:
    """Read a text file, which may be compressed with gzip."""
    try:
        with open(path, "rb") as raw:  # noqa: PTH123
            file = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            left = MOST_BYTES
            while line := file.readline(MOST_BYTES // 10):
                left -= len(line)
                require(left >= 0 and len(line) < MOST_BYTES // 10, f"{path} is too large to check")
                yield line.decode("utf-8-sig")
    except (OSError, EOFError, UnicodeError, zlib.error) as error:
        raise Refusal(f"cannot read {path}: {error}") from None


if __name__ == "__main__":
    try:
        require(len(sys.argv) in (3, 4), "give two files: python checker.py INSTANCE PROOF")
        limit = wholes(sys.argv[3:], 1)[0] if sys.argv[3:] else SECONDS
        claim = established(lines_of(sys.argv[1]), lines_of(sys.argv[2]), limit)
        print("No schedule has", in_words(*claim))  # noqa: T201
    except Refusal as refusal:
        sys.exit(f"refused: {refusal}")
    except TooSlow as reason:
        sys.stderr.write(f"undecided: {reason}; give more than {limit} seconds after PROOF\n")
        sys.exit(3)
