"""`hybrid`: which parts work on an instance, and how they share one core."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import islice

import numpy as np

from algorithms.hybrid.incumbent import Incumbent, Part, finish
from algorithms.hybrid.local_search import walks
from algorithms.hybrid.neighbourhoods import neighbourhoods
from algorithms.hybrid.proof import Progress, prove_best, raise_bound
from algorithms.hybrid.relaxation import counting_bound, relax
from algorithms.hybrid.sequencing import anneal_in_cycles, bound_with_setups, solve_small
from algorithms.hybrid.subsets import is_small
from algorithms.randomness import new_stream
from algorithms.search import Search
from algorithms.units import open_in_units
from instances.families import generate
from instances.instance import Instance

_WORK_PER_GENERATION = 2_000_000
# Local search works alone at first, for this long for each job, since the proof is far cheaper
# against a good schedule.
_HEAD_START = 50_000
# Beyond this many times, one step of the proof would not fit in a generation.
_MOST_TIMES_TO_PROVE = 500_000


def hybrid(instance: Instance, search: Search) -> None:
    """Improve the schedule and the bound together, until they meet or the budget ends."""
    incumbent = Incumbent(open_in_units(instance, search), search)
    if search.optimal:
        return
    plan = _assign if instance.setups is None else _sequence
    turns = plan(incumbent, search.rng)
    for _ in search.generations():
        work = 0
        while work < _WORK_PER_GENERATION and search.time_left > 0:
            work += next(turns)
            if search.optimal or incumbent.bound > incumbent.target:
                return


def _assign(incumbent: Incumbent, rng: np.random.Generator) -> Part:
    times = incumbent.instance.times
    relaxation = yield from relax(times)
    incumbent.prove(relaxation.bound)
    if times.size <= _MOST_TIMES_TO_PROVE:
        incumbent.prove(counting_bound(times))
    yield 0
    local = walks(incumbent, relaxation, new_stream(rng))
    head_start = _HEAD_START * len(times) if times.size <= _MOST_TIMES_TO_PROVE else np.inf
    for work in local:
        yield work
        if (head_start := head_start - work) <= 0:
            break
    proof = Progress()
    parts = [
        local,
        raise_bound(incumbent, relaxation),
        prove_best(incumbent, relaxation, proof),
        neighbourhoods(incumbent, proof, rng),
    ]

    def shares(total: int) -> list[float]:
        """The proof comes first until it has a root, and whenever its end is in sight."""
        urgent = proof.root is None or proof.work < 4 * total * proof.closed
        return [1.0, 0.3, 3.0 if urgent else 0.4, 1.6]

    yield from _take_turns(parts, shares)


def _sequence(incumbent: Incumbent, rng: np.random.Generator) -> Part:
    prices = yield from bound_with_setups(incumbent)
    parts = [anneal_in_cycles(incumbent, prices, new_stream(rng))]
    if is_small(incumbent.instance):
        parts.append(solve_small(incumbent))
    yield from _take_turns(parts, lambda total: [1.0, 4.0])


def _take_turns(parts: list[Part], shares: Callable[[int], Sequence[float]]) -> Part:
    """Always run the part that is furthest behind its share of the work."""
    charged, total = dict.fromkeys(range(len(parts)), 0.0), 0
    while True:
        turn = min(charged, key=charged.__getitem__)
        work = next(parts[turn], None)
        if work is None:
            del charged[turn]
        else:
            charged[turn] += work / shares(total)[turn]
            total += work
        yield work or 0


def warm_up(instance: Instance) -> None:
    _rehearse(instance.setups is not None)


@cache
def _rehearse(has_setups: bool) -> None:
    """Run each part alone: together, they would prove a tiny instance before all had a turn."""
    tiny = generate("setups" if has_setups else "correlated-jobs", jobs=9, machines=3)
    search = Search(tiny)
    units, stream = open_in_units(tiny, search), new_stream(search.rng)
    relaxation = finish(relax(units.instance.times))
    if has_setups:
        exact = solve_small(Incumbent(units, search))
        endless = anneal_in_cycles(Incumbent(units, search), relaxation.prices, stream)
    else:
        exact = prove_best(Incumbent(units, search), relaxation, Progress())
        endless = walks(Incumbent(units, search), relaxation, stream)
    finish(exact)
    list(islice(endless, 3))
