import itertools

import numpy as np
import pytest

import algorithms.search
from algorithms import Search, solve
from instances import InputError, Instance
from instances.errors import ScheduleError

INSTANCE = Instance([[4, 6], [3, 2], [5, 9]])


@pytest.fixture
def clock(monkeypatch):
    """A clock that moves only when the test says so."""
    now = [0.0]
    monkeypatch.setattr(algorithms.search, "perf_counter", lambda: now[0])
    return now


def test_offer_returns_each_makespan_and_keeps_a_copy_of_the_best():
    search, machines = Search(INSTANCE), np.array([1, 1, 0])
    assert search.offer(machines) == 8
    machines[:] = 0
    assert search.offer(machines) == 12
    assert (search.makespan, list(search.best.machines)) == (8, [1, 1, 0])


def test_a_late_offer_is_recorded_but_does_not_count(clock):
    search = Search(INSTANCE, time=1)
    search.offer([0, 0, 0])
    clock[0] = 1.01
    search.offer([1, 1, 0])
    assert (search.makespan, search.late_makespan) == (12, 8)


def test_a_late_first_offer_counts_and_is_marked(clock):
    search = Search(INSTANCE, time=1)
    clock[0] = 2
    search.offer([0, 0, 0])
    assert (search.makespan, search.late_makespan) == (12, 12)


@pytest.mark.parametrize("step", [0.001, 0.07, 0.3])
def test_generations_end_just_before_the_limit(clock, step):
    search = Search(INSTANCE, time=1)
    for _ in search.generations():
        clock[0] += step
    assert 0.989 - 1.25 * step <= clock[0] <= 0.99
    assert search.stop == "time"


def test_the_generation_budget_is_shared_by_all_loops():
    search = Search(INSTANCE, generations=5)
    assert list(itertools.islice(search.generations(), 2)) == [0, 1]
    assert (list(search.generations()), search.stop) == ([2, 3, 4], "generations")


def test_an_interrupt_ends_the_generations():
    search = Search(INSTANCE)
    for generation in search.generations():
        if generation == 3:
            search.interrupt()
    assert (search.generation, search.time_left) == (4, 0)


@pytest.mark.parametrize("bound_first", [False, True])
def test_a_bound_above_an_offer_is_refused_in_either_order(bound_first):
    search = Search(Instance([[1e12]]))
    steps = [lambda: search.offer([0]), lambda: search.bound(1e12 + 1)]
    steps[bound_first]()
    with pytest.raises(InputError, match="is false"):
        steps[not bound_first]()


@pytest.mark.parametrize("bound", [float("nan"), float("inf"), None, "low"])
def test_a_bound_must_be_a_number(bound):
    with pytest.raises(InputError, match="not a finite number"):
        Search(INSTANCE).bound(bound)


def test_a_long_trace_is_thinned_but_keeps_its_ends(clock):
    search = Search(Instance([np.arange(5000.0, 0, -1)]))
    for machine in range(5000):
        clock[0] += 0.001
        search.offer([machine])
    makespans = [point[2] for point in search.trace]
    assert (makespans[0], makespans[-1]) == (5000, 1)
    assert makespans == sorted(set(makespans), reverse=True)
    assert 50 < len(makespans) <= 256


def test_the_stream_depends_on_the_seed_and_the_times_alone():
    def first(instance, seed):
        return Search(instance, seed=seed).rng.random()

    assert first(INSTANCE, 0) == first(Instance(INSTANCE.times, name="other"), 0)
    assert first(INSTANCE, 0) != first(INSTANCE, 1)
    assert first(INSTANCE, 0) != first(Instance(INSTANCE.times + 1), 0)


def test_solve_takes_a_function_and_its_returned_schedule():
    result = solve(INSTANCE, lambda instance, search, *, to: [to] * 3, to=1)
    assert (result.makespan, result.schedule, result.stop) == (17, [[], [0, 1, 2]], "finished")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"algorithm": "minmin"}, "did you mean 'min-min'"),
        ({"algorithm": "ma", "populaton": 3}, "did you mean 'population'"),
        ({"algorithm": "ma", "population": 1}, "greater than or equal to 2"),
        ({"algorithm": "ma", "mutation": float("nan")}, "mutation is nan"),
        ({"algorithm": "ma", "local_search": "no"}, "boolean"),
        ({"algorithm": lambda instance, search: None}, "no schedule was offered"),
        ({"time": 0}, "not a time limit"),
        ({"generations": 0}, "1 or more"),
        ({"seed": -1}, "0 or more"),
    ],
)
def test_solve_refuses_bad_input_with_the_cure(arguments, words):
    with pytest.raises(ValueError, match=words):
        solve(INSTANCE, **arguments)


def test_for_a_sum_the_best_schedule_the_bound_and_the_trace_go_by_the_value(clock):
    search = Search(Instance(INSTANCE.times, objective="completion", weights=[9, 1, 1]), time=1)
    assert (search.value, search.makespan) == (np.inf, np.inf)
    assert search.offer([[2], [0, 1]]) == 67
    assert search.offer([[0, 1, 2], []]) == 55
    assert (search.value, search.makespan) == (55, 12)
    assert [value for *_, value in search.trace] == [67, 55]
    search.bound(40)
    assert not search.optimal
    with pytest.raises(ScheduleError, match="total completion time 55"):
        search.bound(56)
    clock[0] = 2
    search.offer([[0, 2], [1]])
    assert (search.value, search.late_makespan) == (55, 47)


def test_a_result_has_the_value_beside_the_makespan():
    def proves(instance, search):
        search.bound(search.offer([[2], [1, 0]]))

    result = solve(Instance(INSTANCE.times, objective="tardiness", due=[8, 2, 5]), proves)
    assert (result.value, result.makespan, result.optimal) == (0, 8, True)
    assert solve(INSTANCE, proves).value == 8
