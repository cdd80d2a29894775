from itertools import islice
from types import SimpleNamespace

from algorithms.hybrid.targets import raise_target


def test_a_step_that_never_restarts_and_gains_nothing_comes_to_an_end():
    incumbent = SimpleNamespace(makespan=100, target=99, bound=90)
    volume = SimpleNamespace(restarts=0, best=None)
    turns = raise_target(incumbent, volume, lambda target: [], lambda *_: [1], patience=4)
    assert 50 < len(list(islice(turns, 1000))) < 200
