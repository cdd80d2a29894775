"""`hybrid`: runs the plan that suits an instance, until the schedule and the bound meet."""

from contextlib import closing

from algorithms.hybrid.held_karp import solve_small
from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.parts import Part, at_once
from algorithms.hybrid.plans import plan_for
from algorithms.hybrid.simplify import simplified
from algorithms.search import Search
from algorithms.sums.plan import minimise_sum
from algorithms.units import open_in_units
from instances.instance import Instance

_WORK_PER_GENERATION = 2_000_000
# Up to this many steps, dynamic programming takes milliseconds, and nothing else is compiled.
_MOST_TINY_STEPS = 3_000_000


def hybrid(instance: Instance, search: Search) -> None:
    """Improve the schedule and the bound together, until they meet or the budget ends."""
    if instance.goal.is_sum:
        work_on = minimise_sum(instance, search, is_tiny(instance))
    else:
        work_on = _work_on(simplified(instance), search)
    with closing(work_on) as turns:
        next(turns)
        if search.optimal:
            return
        for _ in search.generations():
            work = 0
            while work < _WORK_PER_GENERATION and search.time_left > 0:
                work += next(turns)
                if search.optimal:
                    return


def is_tiny(instance: Instance) -> bool:
    """Whether dynamic programming comes first: up to 10 jobs on 50 machines, or 12 on 5."""
    n, m = instance.times.shape
    return n <= 12 and bool(m * 3**n <= _MOST_TINY_STEPS)


def _work_on(instance: Instance, search: Search) -> Part:
    """Follow the plan, and begin again whenever a much better schedule allows finer units."""
    while True:
        units = open_in_units(instance, search)
        yield 0
        incumbent = Incumbent(units, search)
        if is_tiny(instance):
            turns = at_once(solve_small(incumbent))
        else:
            turns = plan_for(instance.features)(incumbent, search.rng, search.threads)
        with closing(turns):
            for work in turns:
                yield work
                if units.are_outdated(search) or incumbent.bound > incumbent.target:
                    break
