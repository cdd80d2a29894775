import threading

import pytest

from algorithms import solve
from algorithms.hybrid.frontier import Frontier
from algorithms.hybrid.parts import Share, finish, take_turns
from instances import InputError, evaluate, generate
from instances.errors import ScheduleError


@pytest.fixture(params=["hybrid", "ma", "mip", "cp-sat"])
def name(request):
    if request.param == "cp-sat":
        pytest.importorskip("ortools")
    return request.param


def test_a_result_is_never_worse_than_its_start(name):
    instance = generate("uniform", 60, 6, ready_max=40)
    best = solve(instance)
    assert solve(instance, name, start=best.schedule, time=0.05).makespan == best.makespan
    by_rule = solve(instance, name, start="sufferage", time=0.3, generations=1)
    assert by_rule.makespan <= solve(instance, "sufferage").makespan


def test_ma_breeds_from_its_start():
    instance, tiny = generate("uniform", 200, 10), {"generations": 5, "population": 10}
    start = solve(instance, "min-min")
    assert solve(instance, "ma", start=start.schedule, **tiny).makespan < start.makespan
    assert solve(instance, "ma", **tiny).makespan > start.makespan


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"start": "minmin"}, "did you mean 'min-min'"),
        ({"start": "ma"}, "ma does not support setups"),
        ({"threads": 0}, "threads is 0"),
        ({"threads": 10**6}, "at most 1024"),
        ({"algorithm": "min-min", "start": "hasa"}, "parameter 'start'"),
    ],
)
def test_bad_values_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        solve(generate("setups", 4, 2), **keys)


def test_a_start_must_be_a_schedule():
    with pytest.raises(ScheduleError, match="3 entries for 4 jobs"):
        solve(generate("uniform", 4, 2), start=[0, 1, 0])


def test_a_function_keeps_its_own_parameters_and_sees_the_budget():
    seen = []

    def own(instance, search, start=None, threads=None):
        seen.append((start, threads, search.threads))
        return [0, 0]

    def plain(instance, search):
        return own(instance, search)

    for function, keys in [(own, {"start": 7, "threads": "all"}), (own, {"threads": 3})]:
        solve(generate("uniform", 2, 2), function, **keys)
    solve(generate("uniform", 2, 2), plain, threads=2)
    assert seen == [(7, "all", 1), (None, 3, 3), (None, None, 2)]


@pytest.mark.parametrize(
    ("family", "size", "params"),
    [
        ("correlated-jobs", (40, 6), {}),
        ("uniform", (60, 8), {"high": 10**5}),
        ("uniform", (40, 5), {"release_max": 100}),
        ("setups", (24, 8), {}),
    ],
)
def test_threads_prove_the_same_optimum_and_all_end(family, size, params):
    before = threading.active_count()
    for seed in range(3):
        instance = generate(family, *size, seed, **params)
        alone, shared = (solve(instance, time=60, threads=threads) for threads in (1, 4))
        assert (shared.optimal, shared.makespan) == (True, alone.makespan)
        assert evaluate(instance, shared.schedule) == shared.makespan
    assert threading.active_count() == before


def test_threads_visit_each_node_once_and_end_only_when_all_are_closed():
    frontier, leaves, workers = Frontier(1), [], set()

    def expand(node):
        threading.Event().wait(0.0005)
        workers.add(threading.get_ident())
        yield 1
        leaves.extend([node] * (node >= 64))
        return [2 * node, 2 * node + 1] * (node < 64)

    finish(take_turns([Share(frontier.explore(expand), 1.0) for _ in range(3)], 3))
    assert (sorted(leaves), frontier.closed) == (list(range(64, 128)), 1.0)
    assert len(workers) > 1


def test_an_error_in_another_thread_reaches_the_caller():
    def part():
        while threading.current_thread() is threading.main_thread():
            threading.Event().wait(0.001)
            yield 1
        raise KeyError("elsewhere")

    with pytest.raises(KeyError, match="elsewhere"):
        finish(take_turns([Share(part(), 1.0), Share(part(), 1.0)], 2))
