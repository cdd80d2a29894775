"""`mip` and `cp-sat` against brute force, and the child process in which their solvers run."""

import itertools
import multiprocessing
import os
import signal
import subprocess
import sys
import threading

import highspy
import numpy as np
import psutil
import pytest

from algorithms import Search, solve
from algorithms.catalogue import CATALOGUE
from algorithms.models import mip_model
from algorithms.models.problem import best_order, problem_of, rescaled
from algorithms.models.process import solve_in_child
from algorithms.units import open_in_units
from instances import Instance, evaluate, generate

# On other scales, a makespan has too many units for the tolerances of HiGHS.
PROVEN_BY_HIGHS = {"small", "zeros", "multiples", "cents", "identical"}


@pytest.fixture(params=["mip", "cp-sat"])
def name(request):
    if needs := CATALOGUE[request.param].needs:
        pytest.importorskip(needs)
    return request.param


def check(name, instance, best, proves=True):
    result, slack = solve(instance, name, time=60), 0 if instance.whole else 1e-9
    assert result.lower_bound <= best * (1 + slack * 1e-5)
    assert result.optimal or not proves
    assert result.makespan <= best * (1 + (slack if result.optimal else 1e-4))


def test_every_mix_agrees_with_brute_force(name, features, draw, optimum):
    cases = [(5, 2, "small"), (5, 3, "small"), (4, 1, "small"), (5, 2, "zeros"), (3, 4, "cents")]
    for seed, case in enumerate(cases):
        instance = draw(seed, *case, barred=0.3 * (seed % 2), features=features)
        check(name, instance, optimum(instance))


def test_every_scale_agrees_with_brute_force(name, scale, mixes, draw, optimum):
    for features in mixes[-1], ("first_setups", "ready", "release"):
        instance = draw(0, 4, 2, scale, features=features)
        check(name, instance, optimum(instance), name != "mip" or scale in PROVEN_BY_HIGHS)


@pytest.mark.parametrize("extra", [{}, {"first_setups": np.zeros((3, 5))}, {"release": [0] * 5}])
@pytest.mark.parametrize("setups", [None, np.zeros((3, 5, 5))])
def test_a_late_machine_counts_only_if_it_is_used(name, setups, extra):
    """The third machine is ready after the optimum, but before the first schedule ends."""
    times = [[30, 30, 99], [30, 30, 99], [20, 20, 99], [20, 20, 99], [20, 20, 9]]
    check(name, Instance(times, setups, ready=[0, 0, 61], **extra), 60)


@pytest.mark.parametrize("release", [None, [0, 1, 1]])
def test_jobs_that_take_no_time_cannot_form_a_cycle(name, release):
    """Jobs 1 and 2 follow each other at no cost, but every other setup takes 9."""
    setups = [[[0, 9, 9], [9, 0, 0], [9, 0, 0]]]
    instance = Instance([[1], [0], [0]], setups, first_setups=[[0, 9, 9]], release=release)
    check(name, instance, 10)


def test_a_setup_may_run_before_the_release(name):
    setups = [[[0, 5], [1, 0]]]
    check(name, Instance([[2], [2]], setups, first_setups=[[4, 9]], release=[4, 11]), 13)


def test_a_detour_may_be_shorter_than_a_direct_setup(name):
    setups = [[[0, 50, 1], [50, 0, 50], [50, 1, 0]]]
    check(name, Instance([[1], [1], [1]], setups, release=[0, 1, 2]), 5)


def test_highs_finishes_on_times_that_differ_by_about_its_tolerance(draw, optimum):
    for barred in 0, 0.3:
        instance = draw(4249, 6, 3, "near-ties", barred, ("setups", "first_setups", "release"))
        result = solve(instance, "mip", time=20)
        assert result.stop == "finished"
        assert result.lower_bound <= optimum(instance) <= result.makespan


def test_a_rounding_error_in_a_bound_is_not_rounded_up(name, draw):
    """CP-SAT reports the bound of this instance as 23964194.000000004."""
    instance = draw(63110, 3, 3, "wide", 0.3, ("setups", "first_setups"))
    check(name, instance, 23964194, proves=name == "cp-sat")


def test_the_best_order_without_setups_is_optimal(draw, end_of):
    for seed in range(40):
        instance = draw(seed, 5, 1, features=("first_setups", "ready", "release"))
        best = min(end_of(instance, 0, order) for order in itertools.permutations(range(5)))
        assert evaluate(instance, best_order(instance, np.zeros(5, int))) == best


def linear_model(instance):
    return mip_model.build(problem_of(open_in_units(instance, Search(instance))), whole=True)[0]


def test_the_first_schedule_satisfies_the_linear_model(features, draw):
    """HiGHS would ignore a first solution that is not feasible, and say nothing."""
    for seed in range(5):
        model = linear_model(draw(seed, 9, 4, barred=0.2, features=features))
        lp, values = model.highs.getLp(), model.initial
        assert (lp.col_lower_ <= values).all() and (values <= lp.col_upper_).all()
        model.highs.changeColsBounds(len(values), np.arange(len(values)), values, values)
        model.highs.run()
        highspy.Highs.resetGlobalScheduler(True)
        assert model.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def test_without_setups_the_linear_model_grows_with_the_number_of_pairs():
    instance = generate("uniform", 300, 4, ready_max=500, release_max=2000, first_setup_max=50)
    assert linear_model(instance).highs.getNumNz() <= 14 * instance.times.size


@pytest.mark.parametrize("has_setups", [False, True])
def test_cp_sat_accepts_many_dates_or_huge_setups_that_are_on_no_grid(has_setups):
    """CP-SAT refuses a model in which the ranges, or the terms of a sum, add up to 2⁶³."""
    pytest.importorskip("ortools")
    from algorithms.models import cp_sat, cp_sat_model

    rng = np.random.default_rng(0)
    instance = Instance(rng.uniform(1, 2, (3000, 25)), release=rng.uniform(0, 20, 3000))
    if has_setups:
        instance = Instance(rng.uniform(1, 2, (150, 1)), 1e9 * (1 - np.eye(150, k=1)[None]))
    search = Search(instance)
    search.offer([0] * instance.n_jobs)
    problem = problem_of(open_in_units(instance, search))
    scale = cp_sat._scale(problem)
    model, _, _ = cp_sat_model.build(rescaled(problem, lambda table: np.floor(table / scale)))
    assert model.validate() == ""


def test_a_model_with_too_many_arcs_is_refused_with_the_cure(monkeypatch):
    monkeypatch.setattr("algorithms.models.process._MOST_ARCS", 49)
    with pytest.raises(ValueError, match=r"50 setups.*use the algorithm hybrid"):
        solve(Instance(np.ones((5, 2)), np.ones((2, 5, 5))), "mip")


@pytest.fixture
def search():
    """A search whose first schedule has a makespan of 7, while the optimum is 6."""
    return Search(Instance([[time, time] for time in (3, 3, 2, 2, 2)]), time=60)


def run_in_child(search, solver):
    before = psutil.Process().children(), threading.enumerate()
    try:
        solve_in_child(search.instance, search, lambda units, send: solver(send))
    finally:
        assert (psutil.Process().children(), threading.enumerate()) == before


def never_return(send):
    threading.Event().wait()


def test_a_solver_that_never_returns_is_killed_at_the_limit(search):
    short = Search(search.instance, time=0.1)
    run_in_child(short, never_return)
    assert (short.makespan, short.lower_bound, short.time_left) == (7, 6, 0)


def test_a_solver_is_killed_once_the_optimum_is_proven(search):
    run_in_child(search, lambda send: (send("schedule", [0, 0, 1, 1, 1]), never_return(send)))
    assert search.optimal
    assert search.time_left > 0


def test_an_interrupt_ends_the_child_and_keeps_its_schedule():
    instance = Instance([[time, time] for time in (30, 30, 20, 20, 23)])
    search = Search(instance, watcher=lambda it: it.makespan == 63 and it.interrupt())
    run_in_child(search, lambda send: (send("schedule", [0, 0, 1, 1, 1]), never_return(send)))
    assert (search.makespan, search.optimal) == (63, False)


def test_ctrl_c_reaches_the_caller_and_ends_the_child(search):
    def press_ctrl_c(send):
        for process in os.getpid(), os.getppid():
            os.kill(process, signal.SIGINT)
        never_return(send)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run_in_child(search, press_ctrl_c)
    finally:
        signal.signal(signal.SIGINT, before)


def test_an_error_in_the_solver_reaches_the_caller(search):
    with pytest.raises(ZeroDivisionError):
        run_in_child(search, lambda send: 1 / 0)


def test_a_crash_of_the_solver_is_an_error(search):
    with pytest.raises(RuntimeError, match="ended unexpectedly"):
        run_in_child(search, lambda send: os.kill(os.getpid(), signal.SIGKILL))


ORPHAN = """
import threading
from algorithms import Search
from instances import Instance
from algorithms.models.process import solve_in_child
def solver(units, send):
    print("started", flush=True)
    threading.Event().wait()
instance = Instance([[time, time] for time in (3, 3, 2, 2, 2)])
solve_in_child(instance, Search(instance, time=60), solver)
"""


def test_the_child_ends_when_its_parent_is_killed():
    with subprocess.Popen([sys.executable, "-c", ORPHAN], stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline() == b"started\n"
        parent.kill()
        # The child has the pipe too, so the output ends only when the child does.
        assert parent.communicate(timeout=30)[0] == b""


def test_a_worker_of_a_pool_can_run_a_solver(search):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(solve, (search.instance, "mip")).makespan == 6
