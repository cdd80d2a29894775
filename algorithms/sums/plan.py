"""Which parts work on an instance whose objective is a sum, and with which shares of the work."""

from functools import partial
from itertools import repeat

from algorithms.hybrid.parts import Part, Share, at_once, copies, run_for, take_turns
from algorithms.randomness import new_stream
from algorithms.rules import dispatch
from algorithms.search import Search
from algorithms.sums.best import Best
from algorithms.sums.cooling import Cooling
from algorithms.sums.small import MOST_JOBS, solve_small
from algorithms.sums.steps import in_steps
from algorithms.sums.tree import Prover
from instances.bounds import simple_bound
from instances.instance import Instance

_RULE_STEPS = 20  # After this many of its steps, a rule places the remaining jobs in turn.
# The annealing has this much work to itself, since the bounds need a good schedule.
_FIRST_WORK_PER_JOB = 140_000
_MOST_PAIRS_FOR_BOUND = 100_000
_SHARE_OF_SMALL = 8.0  # The annealing has a share of 1.


def minimise_sum(instance: Instance, search: Search, is_tiny: bool = False) -> Part:
    search = in_steps(instance).search_for(search)
    instance = search.instance
    search.offer(dispatch(instance, "atc" if instance.goal.needs_due else "wspt", lambda: False))
    best = Best(instance, search)
    best.prove((bound := simple_bound(instance)) - search.tolerance.error(bound))
    yield 0
    for rule in "atc", "wspt", "edd":
        search.offer(dispatch(instance, rule, partial(next, repeat(True, _RULE_STEPS), False)))
        yield min(instance.n_jobs * instance.times.size, _RULE_STEPS * 10**6)
    if is_tiny:
        yield from at_once(solve_small(best))
    shares = copies(lambda: _cooling(best, search).in_cycles(), 1.0, search.threads)
    yield from run_for(shares[0].part, _FIRST_WORK_PER_JOB * instance.n_jobs)
    if instance.n_jobs <= MOST_JOBS:
        shares.append(Share(solve_small(best), _SHARE_OF_SMALL))
    if instance.times.size <= _MOST_PAIRS_FOR_BOUND:
        prover = Prover(best, _cooling(best, search))
        shares.append(Share(prover.run(), prover.share))
    yield from take_turns(shares, search.threads)


def _cooling(best: Best, search: Search) -> Cooling:
    return Cooling(best, new_stream(search.rng))
