"""Certificates from the solver: they reach the optimum, and nothing makes them pass it."""

import itertools
import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from algorithms import Search, solve
from algorithms.hybrid.assignment.counts import FEWEST
from algorithms.hybrid.assignment.nodes import THOROUGH
from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.pairs import INFEASIBLE
from algorithms.hybrid.parts import finish
from algorithms.hybrid.relaxation import relax
from algorithms.proofs import checker, checking
from algorithms.proofs.certifying import certify
from algorithms.proofs.refutation import Refutation
from algorithms.units import open_in_units
from instances import Instance, generate
from instances.formats.plain import plain_lines


def certified(instance, seconds=60):
    result = solve(instance, time=60)
    assert result.optimal
    return result.makespan, certify(instance, result.schedule, result.lower_bound, seconds)[0]


def test_a_check_that_is_too_slow_gives_a_weaker_certificate(monkeypatch):
    instance, check = Instance([[5, 5], [4, 4], [4, 4]]), checker.check

    def slow_for_the_optimum(lines, proof, seconds):
        return check(lines, proof, -1 if "bound 8" in proof else seconds)

    monkeypatch.setattr(checker, "check", slow_for_the_optimum)
    assert certified(instance)[1].bound == "7"


def test_too_many_setups_are_left_out_of_a_certificate_and_of_its_check(monkeypatch):
    monkeypatch.setattr(checking, "_MOST_SETUPS", 10)
    instance = Instance([[4, 4]] * 3, np.ones((2, 3, 3)))
    certificate, value = certify(instance, [[0, 1], [2]], 9, 60)
    assert (certificate.bound, value, certificate.holds_for(instance)) == ("8", 9, True)
    assert checking.established(instance, certificate.lines, 60) == ("makespan", "8")
    with_setups = certificate._replace(unit="1", bound="9", steps=["walks 0 1 1 1 1", "close"])
    assert checking.established(instance, with_setups.lines, 60) == ("makespan", "9")


def least_makespan(instance):
    choices = np.array(list(itertools.product(range(instance.n_machines), repeat=instance.n_jobs)))
    on = choices[:, :, None] == np.arange(instance.n_machines)
    ends = np.where(on, instance.times, 0).sum(axis=1) + instance.table_or_default("ready")
    makespans = np.where(on.any(axis=1), ends, 0).max(axis=1)
    return makespans.min(), choices[makespans.argmin()].tolist()


def accepted(instance_lines, lines):
    try:
        return Fraction(checker.check(instance_lines, lines))
    except checker.Refusal:
        return -1


def mutated(lines, rng):
    """Drop a line, remove a branch, or change a number. Often raise the bound as well."""
    lines, k = lines[:], rng.randrange(3, len(lines))
    words, kind = lines[k].split(), rng.randrange(3)
    if kind == 0 or len(words) == 1:
        del lines[k]
    elif kind == 1:
        del lines[k : lines.index("close", k) + 1]
    else:
        place = rng.randrange(1, len(words))
        value = int(float(words[place]))
        words[place] = str(rng.choice([value + 1, value - 1, value // 2, 2 * value, 0, -value]))
        lines[k] = " ".join(words)
    lines[2] = f"bound {float(lines[2].split()[1]) + rng.choice([0, 1, 1, 2])}"
    return lines


@pytest.mark.parametrize("scale", ["small", "zeros", "nearly-equal", "identical"])
def test_no_accepted_certificate_passes_the_optimum_even_after_changes(scale, draw):
    rng, outcomes = random.Random(0), Counter()
    for seed in range(500):
        size = 3 + seed % 5, 2 + seed % 2
        instance = draw(seed, *size, scale, 0.2 * (seed % 7 == 0), ["ready"] * (seed % 3 == 0))
        best, schedule = least_makespan(instance)
        lines, plain = certify(instance, schedule, best, 60)[0].lines(), list(plain_lines(instance))
        assert accepted(plain, lines) == best
        for _ in range(4):
            bound = accepted(plain, mutated(lines, rng))
            assert bound <= best
            outcomes[bound < 0] += 1
        times = instance.times.copy()
        times[rng.randrange(size[0]), rng.randrange(size[1])] = rng.randrange(0, 2 + int(best) // 2)
        changed = Instance(times, ready=instance.ready)
        assert accepted(plain_lines(changed), lines) <= least_makespan(changed)[0]
    assert min(outcomes[True], outcomes[False]) > 5


def test_every_scale_is_certified(scale, draw, optimum):
    for seed in range(6):
        instance = draw(seed, 7, 2 + seed % 2, scale, 0.2 * (seed % 3), ["ready"] * (seed % 2))
        bound, best = float(certified(instance)[1].bound), optimum(instance)
        assert best * (1 - (0 if instance.whole else 1e-9)) <= bound <= best * (1 + 1e-14)


def test_setups_and_release_dates_are_bounded_and_never_passed(features, draw, optimum):
    rng, reached = random.Random(0), 0
    for seed, scale in enumerate(["small", "zeros", "small", "cents", "real", "multiples"]):
        instance = draw(seed, 5, 2 + seed % 2, scale, 0.2 * (seed % 3), features)
        best, plain = optimum(instance), list(plain_lines(instance))
        lines = certified(instance)[1].lines()
        assert 0 <= accepted(plain, lines) <= best * (1 + 1e-14)
        reached += accepted(plain, lines) >= best * 0.97
        assert all(accepted(plain, mutated(lines, rng)) <= best * (1 + 1e-14) for _ in range(8))
    assert reached >= 2


@pytest.mark.parametrize(
    ("instance", "rule"),
    [
        (generate("uniform", 200, 10, 1, low=100, high=200), "pair"),
        (generate("uniform", 200, 10, 2, low=100, high=130), "knapsacks"),
        (generate("uniform", 500, 10, 1, low=100, high=200), "count"),
        (Instance(np.tile(np.arange(9000, 9098)[:, None], 10)), "crowd"),
        (Instance(np.tile(np.random.default_rng(3).integers(20, 99, (90, 1)), 40)), "knapsacks"),
        (generate("setups", 50, 20, 3, setup_max=99), "walks"),
    ],
    ids=["tree", "counts", "count-branches", "crowd", "patterns", "walks"],
)
def test_larger_optima_are_certified_and_not_one_unit_more(instance, rule):
    makespan, certificate = certified(instance)
    assert float(certificate.bound) == makespan
    assert any(step.startswith(rule) for step in certificate.steps)
    assert not certificate._replace(bound=str(makespan + 1)).holds_for(instance)


def test_decimal_times_are_certified_exactly_or_just_below_if_they_are_not_exact():
    base = generate("uniform", 30, 4).times
    makespan, exact = certified(Instance(base / 100))
    assert (exact.unit, exact.bound) == ("0.01", f"{makespan:.2f}".rstrip("0"))
    for times in base * 0.01 * 3 / 3, base / 7:
        makespan, near = certified(Instance(times))
        assert makespan * (1 - 1e-9) <= float(near.bound) <= makespan * (1 + 1e-14)


def test_without_time_it_certifies_the_lp_bound():
    instance = generate("correlated-machines", 200, 30, 1)
    assert certified(instance, seconds=0)[1].bound == "228"


def test_a_false_claim_is_disproved():
    instance = generate("uniform", 30, 4)
    poor, best = solve(instance, "min-min"), solve(instance).makespan
    certificate, makespan = certify(instance, poor.schedule, poor.makespan, 60)
    assert float(certificate.bound) <= best <= makespan < poor.makespan


@pytest.mark.parametrize(
    "instance",
    [
        Instance([[0]], release=[5]),
        Instance([[0, 0], [0, 0]], [[[0, 1], [1, 0]]] * 2),
        Instance([[2**52]]),
        Instance([[1e-295]]),
        Instance([[1e100]]),
        Instance([[1e-300]], release=[1e9]),
    ],
)
def test_the_most_extreme_instances_are_certified(instance):
    makespan, certificate = certified(instance)
    assert makespan * (1 - 1e-9) <= float(certificate.bound) <= makespan


def test_a_node_that_only_its_counts_close_gets_a_line_for_the_checker():
    instance = Instance([[4, 4]] * 4)
    search = Search(instance)
    incumbent = Incumbent(open_in_units(instance, search), search)
    relaxation = finish(relax(incumbent.instance.times, np.zeros(2)))
    refutation = Refutation(incumbent, relaxation, 1, lambda: False)
    refutation._dual.counts.limits[FEWEST, 0] = 2
    assert refutation._solve_node(THOROUGH) == INFEASIBLE
    problem = checker.Problem(list(plain_lines(instance)), "makespan", [Fraction(4)], Fraction(8))
    case = checker.first_case(problem)._replace(fewest=[2, 0])
    [(rule, *words)] = map(str.split, refutation.lines)
    assert checker.RULES[rule](problem, case, checker.numbers_of(problem, rule, words)) is None
