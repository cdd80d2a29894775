"""Check a certificate that no schedule of an instance has a makespan below a bound.

    python checker.py INSTANCE PROOF

INSTANCE is in the plain format. `docs/certificates.md` of the project `makespan` says why each rule
is sound. This file needs only the standard library, and computes in whole numbers and fractions.
"""

import gzip
import math
import re
import sys
import zlib
from collections.abc import Generator, Iterable, Iterator
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

MOST_BYTES, MOST_OPEN_ENTRIES, MOST_STATES = 500_000_000, 30_000_000, 2_000_000
NUMBER = re.compile(r"[0-9]{1,400}(\.[0-9]{1,400})?([eE][-+]?[0-9]{1,3})?")
WHOLE = re.compile(r"-?[0-9]{1,40}")
Pairs = tuple[tuple[int, int], ...]


class Refusal(Exception):
    """The certificate does not prove its bound, or a file cannot be read."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Refusal(otherwise)


def number(word: str) -> Fraction | int:
    require(NUMBER.fullmatch(word), f"{word[:40]!r} is not a decimal number, 0 or more")
    return int(word) if word.isdigit() else Fraction(word)


def wholes(words: list[str], count: int) -> list[int]:
    require(len(words) == count, f"expected {count} whole numbers, but found {len(words)}")
    require(all(map(WHOLE.fullmatch, words)), "expected only whole numbers")
    return [int(word) for word in words]


class Problem:
    """An instance, rounded down to whole units. `target` is the last moment below the bound."""

    def __init__(self, lines: Iterable[str], unit: Fraction | int, bound: Fraction | int) -> None:
        require(unit > 0, "the unit must be above 0")
        self.target = target = -(-bound // unit) - 1
        words = (word for line in lines for word in line.partition("#")[0].split())
        self.n, self.m = n, m = wholes([next(words, ""), next(words, "")], 2)
        sizes = dict(times=n * m, setups=m * n * n, first_setups=m * n, ready=m, release=n)  # noqa: C408
        tables: dict[str, list[int]] = {"times": []}
        table = tables["times"]
        for word in words:
            if word in sizes and word not in tables:
                table = tables[word] = []
            else:
                table.append(target + 1 if word == "inf" else number(word) // unit)
        is_whole = n > 0 and m > 0 and all(len(tables[name]) == sizes[name] for name in tables)
        require(is_whole, "the instance is not in the plain format, or it is cut short")
        self.times = [tables["times"][job * m : (job + 1) * m] for job in range(n)]
        self.ready, self.release = tables.get("ready", [0] * m), tables.get("release", [0] * n)
        self.setups, self.first_setups = tables.get("setups"), tables.get("first_setups")

    def earliest_end(self, job: int, machine: int) -> int:
        return max(self.release[job], self.ready[machine]) + self.times[job][machine]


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


def tightened(problem: Problem, case: Case) -> Case | None:
    """Drop the pairs that do not fit beside the decided jobs, until nothing changes."""
    while True:
        rooms = rooms_of(problem, case)
        choices = [
            tuple(i for i in machines if rooms[i] >= (times[i] if len(machines) > 1 else 0))
            for times, machines in zip(problem.times, case.choices, strict=True)
        ]
        if not all(choices):
            return None
        if choices == case.choices:
            return case
        case = case._replace(choices=choices)


def apply_knapsacks(problem: Problem, case: Case, words: list[str]) -> Case | None:
    """Compare the jobs' profits with the most that the machines can hold, and drop what must go."""
    n, m, rooms = problem.n, problem.m, rooms_of(problem, case)
    require(len(words) == n + 3 * m, f"expected {n} profits, and 3 numbers for each machine")
    profits = wholes(words[:n], n)
    claims, prices = wholes(words[n::3], m), wholes(words[n + 1 :: 3], m)
    undecided: list[list[int]] = [[] for _ in range(m)]
    decided: list[list[int]] = [[] for _ in range(m)]
    for job, machines in enumerate(case.choices):
        for i in machines:
            (undecided if len(machines) > 1 else decided)[i].append(job)
    surplus, loss_if_used, loss_if_unused = -sum(profits), {}, [0] * n
    for i, rate in enumerate(map(number, words[n + 2 :: 3])):
        items = tuple((problem.times[job][i], profits[job]) for job in undecided[i])
        limits = case.fewest[i] - len(decided[i]), case.most[i] - len(decided[i])
        held = sum(profits[job] for job in decided[i])
        answer = knapsack(items, rooms[i], limits, claims[i] - held, prices[i], Fraction(rate))
        if answer is None:
            return None
        surplus += held + answer[0]
        for job, (if_used, if_unused) in zip(undecided[i], answer[1], strict=True):
            loss_if_used[job, i] = if_used - if_unused  # The sum below counts `if_unused` too.
            loss_if_unused[job] += if_unused
    choices = [
        tuple(i for i in machines if loss_if_used.get((job, i), 0) + loss_if_unused[job] <= surplus)
        for job, machines in enumerate(case.choices)
    ]
    return tightened(problem, case._replace(choices=choices))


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
    for cheapest, sign, time, cost in changes:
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


def apply_crowd(problem: Problem, case: Case, words: list[str]) -> Case | None:
    """Of the k longest jobs, some machines must take one more than the others. See if they fit."""
    (k,) = wholes(words, 1)
    require(1 <= k <= problem.n, "there are not so many jobs")
    pairs = zip(problem.times, case.choices, strict=True)
    longest = sorted(min(times[i] for i in machines) for times, machines in pairs)[-k:]
    each, crowded = (k - 1) // problem.m + 1, (k - 1) % problem.m + 1
    fits = sum(longest[: each * crowded]) <= crowded * (problem.target - min(problem.ready))
    return case if fits else None


def apply_walks(problem: Problem, case: Case, words: list[str]) -> Case | None:
    """Compare the jobs' profits with the most that the machines collect, with their setups."""
    origin, cell, *profits = wholes(words, problem.n + 2)
    require(cell > 0, "the cell must be above 0")
    most = 0
    for i in range(problem.m):
        jobs = [job for job, machines in enumerate(case.choices) if i in machines]
        most += best_walk(problem, i, {job: profits[job] for job in jobs}, origin, cell)
    return case if most >= sum(profits) else None


def best_walk(problem: Problem, i: int, profits: dict[int, int], origin: int, cell: int) -> int:
    """The most profit of a sequence in which no job follows itself, or comes back after one job."""
    n, ends = problem.n, {job: problem.earliest_end(job, i) for job in profits}
    require(all(end >= origin for end in ends.values()), "a job can end before the origin")
    arcs, first = {}, {}
    for job in profits:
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
    for now in range(horizon + 1 if profits else 0):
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


def split(problem: Problem, case: Case, rule: str, words: list[str]) -> list[Case | None]:
    """Make two cases that together hold all the schedules of one."""
    i, value = wholes(words, 2)
    require(0 <= i < problem.m, "there is no such machine")
    first, second = (Case(case.choices[:], case.fewest[:], case.most[:]) for _ in range(2))
    if rule == "count":  # Machine i has at most `value` jobs, or it has more.
        first.most[i], second.fewest[i] = min(case.most[i], value), max(case.fewest[i], value + 1)
    else:  # Job `value` runs on machine i, or it does not.
        require(0 <= value < problem.n, "there is no such job")
        first.choices[value] = tuple(k for k in case.choices[value] if k == i)
        second.choices[value] = tuple(k for k in case.choices[value] if k != i)
    return [tightened(problem, first), tightened(problem, second)]


RULES = {"knapsacks": apply_knapsacks, "crowd": apply_crowd, "walks": apply_walks}


def check(instance: Iterable[str], proof: Iterable[str]) -> str:
    """Return the bound that the lines of `proof` establish for the lines of `instance`."""
    lines = (
        (k, line.split()) for k, line in enumerate(proof, 1) if line.strip()[:1] not in ("", "#")
    )
    header = [word for _ in range(3) for word in next(lines, (0, []))[1]]
    is_known = len(header) == 6 and header[::2] == ["makespan-certificate", "unit", "bound"]
    require(is_known and header[1] == "1", "this is not a certificate of version 1")
    problem = Problem(instance, number(header[3]), number(header[5]))
    n, m, target = problem.n, problem.m, problem.target
    choices = [tuple(i for i in range(m) if problem.earliest_end(j, i) <= target) for j in range(n)]
    cases = [tightened(problem, Case(choices, [0] * m, [n] * m))]  # The last is the present one.
    for k, (rule, *words) in lines:
        try:
            require(cases, "the proof goes on after its last case")
            case = cases.pop()
            if rule in RULES:
                cases.append(case and RULES[rule](problem, case, words))
            elif rule in ("pair", "count"):
                cases += split(problem, case, rule, words)[::-1] if case else [None, None]
                require(len(cases) * (n + m) <= MOST_OPEN_ENTRIES, "too many cases are open")
            else:
                require(rule == "close" and not words, f"there is no rule {rule[:40]!r}")
                require(case is None, "the case is not shown to be impossible")
        except Refusal as refusal:
            raise Refusal(f"line {k}: {refusal}") from None
    require(not cases, "the proof ends before all its cases are closed; it may be cut short")
    return header[5]


def lines_of(path: str) -> Generator[str, None, None]:
    """Read a text file, which may be compressed with gzip."""
    try:
        with open(path, "rb") as raw:  # noqa: PTH123
            file, left = (
                gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw,
                MOST_BYTES,
            )
            while line := file.readline(MOST_BYTES // 10):
                left -= len(line)
                require(left >= 0 and len(line) < MOST_BYTES // 10, f"{path} is too large to check")
                yield line.decode("utf-8-sig")
    except (OSError, EOFError, UnicodeError, zlib.error) as error:
        raise Refusal(f"cannot read {path}: {error}") from None


if __name__ == "__main__":
    try:
        require(len(sys.argv) == 3, "give two files: python checker.py INSTANCE PROOF")
        print("No schedule has a makespan below", check(*map(lines_of, sys.argv[1:])))  # noqa: T201
    except Refusal as refusal:
        sys.exit(f"refused: {refusal}")
