"""`hybrid`: runs the plan that suits an instance, until the schedule and the bound meet."""

from contextlib import closing

from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.parts import Part
from algorithms.hybrid.plans import plan_for
from algorithms.hybrid.simplify import simplified
from algorithms.hybrid.warming import run_each_part
from algorithms.search import Search
from algorithms.units import open_in_units
from instances.instance import Instance

_WORK_PER_GENERATION = 2_000_000


def hybrid(instance: Instance, search: Search) -> None:
    """Improve the schedule and the bound together, until they meet or the budget ends."""
    with closing(_work_on(simplified(instance), search)) as turns:
        next(turns)
        if search.optimal:
            return
        for _ in search.generations():
            work = 0
            while work < _WORK_PER_GENERATION and search.time_left > 0:
                work += next(turns)
                if search.optimal:
                    return


def _work_on(instance: Instance, search: Search) -> Part:
    """Follow the plan, and begin again whenever a much better schedule allows finer units."""
    while True:
        units = open_in_units(instance, search)
        yield 0
        incumbent = Incumbent(units, search)
        with closing(plan_for(instance.features)(incumbent, search.rng, search.threads)) as turns:
            for work in turns:
                yield work
                if units.are_outdated(search) or incumbent.bound > incumbent.target:
                    break


def warm_up(instance: Instance) -> None:
    """Compile or load the kernels that a run on this instance may call."""
    run_each_part(simplified(instance).features)
