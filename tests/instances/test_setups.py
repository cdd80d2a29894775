"""Setups by family: the families are the largest ones, and nothing else shows that they exist."""

import hashlib
import pickle
import tracemalloc

import numpy as np
import pytest

import instances.setups
from instances import InputError, Instance, evaluate, generate
from instances.formats.plain import plain_lines
from instances.setups import Setups


def are_twins(table, a, b):
    order = np.arange(table.shape[1])
    order[[a, b]] = b, a
    return np.array_equal(table, table[:, order][:, :, order])


@pytest.mark.parametrize("seed", range(200))
def test_two_jobs_share_a_family_exactly_if_exchanging_them_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    n, m, count = rng.integers(1, 9), rng.integers(1, 3), rng.integers(1, 6)
    labels = rng.integers(count, size=n)
    given = Setups(labels, rng.integers(2, size=(m, count, count)) * rng.choice([1, 0.1, 1e16]))
    dense = given.table[:, labels][:, :, labels] * (1 - np.eye(n))
    twins = [[are_twins(dense, a, b) for b in range(n)] for a in range(n)]
    filled = np.where(np.eye(n, dtype=bool), np.nan, dense)
    first, second = (Instance(np.ones((n, m)), setups) for setups in (filled, given))
    for instance in first, second, pickle.loads(pickle.dumps(first)):
        family = instance.family_setups.family
        assert (family[:, None] == family).tolist() == twins
        assert np.array_equal(family, first.family_setups.family)
        assert np.array_equal(instance.setups, dense)
        assert not instance.setups.flags.writeable
        content = f"{n} {m}".encode() + np.ones((n, m)).tobytes() + dense.tobytes()
        assert instance.digest == hashlib.sha256(content).hexdigest()


def test_equal_hashes_of_different_rows_merge_nothing(monkeypatch):
    monkeypatch.setattr(instances.setups, "_leaders", lambda table, sizes: 0 * sizes)
    dense = [[[0, 1, 1], [1, 0, 2], [1, 1, 0]]]
    assert Instance(np.ones((3, 1)), dense).setups.tolist() == dense


def test_families_are_found_among_setups_that_differ_in_the_last_bit():
    family = np.arange(18) % 6
    table = np.random.default_rng(391).choice([0.3, 0.1 + 0.2], (1, 6, 6))
    instance = Instance(np.ones((18, 1)), table[:, family][:, :, family])
    assert instance.family_setups.family.tolist() == family.tolist()


def test_a_wrong_setup_is_named_by_its_jobs():
    with pytest.raises(InputError, match="from job 'J1' to 'J2' on machine 'M0' is -1"):
        Instance(np.ones((3, 1)), [[[0, 5, 5], [4, 0, -1], [4, -1, 0]]])


def test_families_take_no_memory_by_jobs_squared():
    tracemalloc.start()
    instance = generate("setups", 2500, 1, families=5, objective="tardiness")
    evaluate(instance, np.zeros(2500, int)), instance.digest, instance.whole, repr(instance)
    next(line for line in plain_lines(instance) if line == "setups\n")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 2500**2 / 4
