import numpy as np
import pytest

from instances import InputError, generate

PINNED = {
    "paper": "edc0eb6fc3d07828",
    "uniform": "c44c87906f9dec0d",
    "correlated-jobs": "022cf24483da6de3",
    "correlated-machines": "cf6e157aff78029e",
    "setups": "087d5c383a0be734",
}


@pytest.mark.parametrize("family", PINNED)
def test_a_family_never_changes(family):
    """Stored results name their instances by content, across versions of every library."""
    assert generate(family, jobs=20, machines=5, seed=1, index=2).digest[:16] == PINNED[family]


def test_the_optional_tables_never_change():
    wide = generate("setups", 20, 5, seed=1, ready_max=50, release_max=90, first_setup_max=9)
    assert wide.digest[:16] == "d547146b97b66620"


@pytest.mark.parametrize("family", PINNED)
def test_an_optional_table_leaves_the_others_as_they_were(family):
    plain, ready = generate(family, 60, 40), generate(family, 60, 40, ready_max=2)
    wide = generate(family, 60, 40, ready_max=2, release_max=3, first_setup_max=4)
    assert ready.features == plain.features | {"ready"}
    assert all(np.array_equal(wide.tables[name], table) for name, table in ready.tables.items())
    assert np.array_equal(plain.times, wide.times)
    highest = [set(table.flat) for table in (wide.ready, wide.release, wide.first_setups)]
    assert highest == [set(range(3)), set(range(4)), set(range(5))]


def test_seeds_and_indices_give_different_instances():
    drawn = [generate("paper", 9, 3, seed, index=k) for seed in range(3) for k in range(3)]
    assert len({it.digest for it in drawn}) == len({it.name for it in drawn}) == 9


def test_the_two_readings_of_the_paper():
    fixed, varied = (generate("paper", 900, 5, speeds=way).times for way in ("fixed", "varied"))
    quantities = fixed[:, :1]
    assert set(quantities.flat) == set(range(10, 48))
    assert (fixed / quantities == [1, 1, 2, 2, 3]).all()
    assert [set(row) for row in (varied / quantities).T] == [{1, 2}, {1, 2}, {2, 3}, {2, 3}, {3}]


def test_ranges_include_both_ends():
    assert set(generate("uniform", 50, 5, low=7, high=9).times.flat) == {7, 8, 9}
    assert np.ptp(generate("correlated-jobs", 50, 50).times, axis=1).max() == 19
    assert np.ptp(generate("correlated-machines", 50, 50).times, axis=0).max() == 19
    between = generate("setups", 30, 2, setup_max=4).setups[:, ~np.eye(30, dtype=bool)]
    assert set(between.flat) == {1, 2, 3, 4}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"family": "unifrom"}, "did you mean 'uniform'"),
        ({"hihg": 3}, "did you mean 'high'"),
        ({"low": 9, "high": 3}, "empty"),
        ({"ready_max": -1}, "ready_max is -1"),
        ({"relase_max": 1}, "did you mean 'release_max'"),
        ({"jobs": 0}, "jobs is 0"),
        ({"jobs": 10**9}, "limit"),
    ],
)
def test_bad_arguments_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        generate(**{"family": "uniform", "jobs": 3, "machines": 2} | arguments)
