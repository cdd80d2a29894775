"""Every declared field passes through all the code that stores, compares or converts instances.

No field is named here, so a field that is added to `FIELDS` is tested without a change.
"""

import copy
import math
import pickle
from itertools import combinations

import numpy as np
import pytest

from algorithms.search import Search
from algorithms.units import open_in_units
from instances import InputError, Instance
from instances.fields import COST_FIELDS, FIELDS, OPTIONAL_FIELDS, TIMES
from instances.formats import read_explained, write
from runner.study.archive import pack_instance, unpack_instance
from runner.study.design import StudyInstance

MIXES = {"times": (), **{field.name: (field,) for field in OPTIONAL_FIELDS}, "all": OPTIONAL_FIELDS}
# Only an instance for a sum keeps the fields of costs.
SUM = "completion"
MIXES_WITH_COSTS = MIXES | {field.name: (field,) for field in COST_FIELDS} | {"every": FIELDS[1:]}


def instance_of(tables, **names):
    has_costs = any(field.name in tables for field in COST_FIELDS)
    return Instance.of(tables, **names, **({"objective": SUM} if has_costs else {}))


def make(optional, n_jobs=5, n_machines=3):
    """Make an instance whose entries are 100 to 199. None is so long that scaling cuts it."""
    rng = np.random.default_rng(0)
    tables = {f.name: rng.integers(100, 200, f.shape(n_jobs, n_machines)) for f in optional}
    tables[TIMES.name] = rng.integers(100, 200, TIMES.shape(n_jobs, n_machines))
    jobs = [f"order {job}" for job in range(n_jobs)]
    return instance_of(tables, jobs=jobs, machines="ABCDE"[:n_machines], name="shop")


def contents(instance):
    """Collect the tables from the attributes, so that a fault in `Instance.tables` is seen too."""
    tables = {field.name: getattr(instance, field.name) for field in FIELDS}
    return {name: table.tolist() for name, table in tables.items() if table is not None}


def with_one_entry_changed(instance, name, amount):
    table = np.array(getattr(instance, name))
    table.flat[1] += amount  # The second entry is not on a diagonal.
    return instance_of({**contents(instance), name: table})


@pytest.fixture(params=MIXES_WITH_COSTS)
def optional(request):
    return MIXES_WITH_COSTS[request.param]


@pytest.fixture
def instance(optional):
    instance = make(optional)
    assert set(contents(instance)) == {field.name for field in (TIMES, *optional)}
    return instance


def test_each_entry_counts_in_the_digest(instance):
    assert instance_of(contents(instance)).digest == instance.digest
    for name in contents(instance):
        assert with_one_entry_changed(instance, name, 1).digest != instance.digest, name


@pytest.mark.parametrize("size", [1, 2])
@pytest.mark.parametrize("pair", list(combinations(FIELDS[1:], 2)))
def test_two_fields_with_equal_content_have_different_digests(pair, size):
    tables = [{field.name: np.zeros(field.shape(size, size))} for field in pair]
    times = {TIMES.name: np.ones((size, size))}
    assert len({instance_of(times | more).digest for more in (*tables, {})}) == 3


def test_whole_looks_at_each_field(instance):
    assert instance.whole
    for name in contents(instance):
        assert not with_one_entry_changed(instance, name, 0.5).whole, name


def through_the_archive(instance):
    size = instance.n_jobs, instance.n_machines
    known = StudyInstance("group", instance.name, instance.digest, *size, instance.whole)
    return unpack_instance(pack_instance(instance), known)


def through_pickle(instance):
    return pickle.loads(pickle.dumps(instance))


@pytest.mark.parametrize("way", [through_pickle, copy.copy, copy.deepcopy, through_the_archive])
def test_a_copy_has_everything(instance, way):
    again = way(instance)
    assert (contents(again), again.objective) == (contents(instance), instance.objective)
    assert (again.jobs, again.machines, again.name) == (instance.jobs, instance.machines, "shop")


@pytest.mark.parametrize("suffix", [".txt", ".json"])
@pytest.mark.parametrize("size", [(5, 3), (2, 3), (3, 2), (2, 2), (1, 3), (3, 1), (1, 1)])
def test_a_file_reads_back(tmp_path, optional, suffix, size):
    instance = instance_of(
        {name: table / 7 for name, table in make(optional, *size).tables.items()}
    )
    write(instance, tmp_path / f"shop{suffix}")
    again, explanation = read_explained(tmp_path / f"shop{suffix}")
    assert (contents(again), again.objective) == (contents(instance), instance.objective)
    assert [field.label for field in optional if field.label not in explanation] == []
    assert "ignored" not in explanation


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("field", OPTIONAL_FIELDS, ids=lambda field: field.name)
def test_a_table_refuses_a_field_that_it_would_lose(tmp_path, field, suffix):
    with pytest.raises(InputError, match=f"no place for {field.label};"):
        write(make([field]), tmp_path / f"shop{suffix}")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("mix", MIXES)
def test_each_field_of_times_is_scaled_to_whole_units(mix):
    """All entries are multiples of 10 but one. That one must decide the unit, in any field."""
    instance = make(MIXES[mix])
    tables = {name: 10 * table for name, table in instance.tables.items()}
    for name in tables.keys() & {"ready", "release"}:
        tables[name][0] = 0  # This keeps the origin at 0.
    tens = Instance.of(tables)
    for name in contents(instance):
        # The entry is made shorter, since scaling bars a pair whose time is too long.
        changed = with_one_entry_changed(tens, name, -997.5)
        units = open_in_units(changed, Search(changed))
        assert units.unit == 2.5, name
        assert contents(units.instance).keys() == contents(changed).keys()
        for key, scaled in units.instance.tables.items():
            kept = scaled < math.inf
            assert kept.any()
            assert np.array_equal(2.5 * scaled[kept], changed.tables[key][kept]), (name, key)
