"""Runs each part of `hybrid` alone on a tiny instance, so that its kernels are compiled."""

from functools import cache
from itertools import islice

from algorithms.hybrid.assignment.branch_and_bound import Tree, prove_best
from algorithms.hybrid.assignment.cores import round_lp
from algorithms.hybrid.assignment.diving import dive_for_targets
from algorithms.hybrid.assignment.local_search import walks
from algorithms.hybrid.held_karp import solve_small
from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.lp_bounds import bound_all_jobs, without_setups
from algorithms.hybrid.parts import finish
from algorithms.hybrid.patterns.balancing import balance_pairs
from algorithms.hybrid.patterns.groups import find_groups
from algorithms.hybrid.patterns.packing import pack_patterns
from algorithms.hybrid.plans import assign, assign_by_release, plan_for
from algorithms.hybrid.release_dates.diving import dives
from algorithms.hybrid.release_dates.knapsacks import new_knapsacks
from algorithms.hybrid.release_dates.targets import first_guide, rule_out_targets
from algorithms.hybrid.sequencing.cooling import anneal_in_cycles
from algorithms.hybrid.sequencing.walk_bound import raise_walk_bound
from algorithms.randomness import new_stream
from algorithms.search import Search
from algorithms.units import open_in_units
from instances.families import example


@cache
def run_each_part(features: frozenset[str]) -> None:
    """Together, the parts would solve a tiny instance before all had a turn."""
    tiny, plan = example(9, 3, features), plan_for(features)
    search = Search(tiny)
    units, rng = open_in_units(tiny, search), search.rng

    def fresh() -> Incumbent:
        return Incumbent(units, Search(tiny))

    relaxation = finish(bound_all_jobs(fresh(), without_setups(units.instance)))
    finish(solve_small(fresh()))
    if plan is assign:
        finish(prove_best(fresh(), relaxation, Tree()))
        parts = [
            walks(fresh(), relaxation, new_stream(rng)),
            round_lp(fresh(), relaxation),
            dive_for_targets(fresh(), relaxation, rng),
            balance_pairs(fresh(), find_groups(units.instance), new_stream(rng)),
            pack_patterns(fresh(), find_groups(units.instance), rng),
        ]
    else:
        parts = [anneal_in_cycles(fresh(), relaxation.multipliers, new_stream(rng))]
    if plan is assign_by_release:
        sacks = new_knapsacks(units.instance, fresh().target, 1)
        guide = first_guide(sacks.pairs, relaxation, relaxation.costs)
        parts += [dives(fresh(), sacks, guide), rule_out_targets(fresh(), sacks, guide)]
    elif plan is not assign:
        finish(raise_walk_bound(fresh(), relaxation))
    for part in parts:
        list(islice(part, 12))
