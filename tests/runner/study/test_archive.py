import io
from types import SimpleNamespace

import numpy as np
import pytest

from instances import InputError, generate
from runner.study.archive import pack_instance, unpack_instance


@pytest.fixture
def stored(monkeypatch):
    monkeypatch.setattr("runner.study.archive._MOST_SETUPS", 100)
    instance = generate("setups", 20, 2, families=3)
    expected = SimpleNamespace(name="shop", key="shop", digest=instance.digest)
    return instance, pack_instance(instance), expected


def test_many_setups_are_stored_by_family(stored):
    instance, packed, expected = stored
    assert np.load(io.BytesIO(packed))["setups"].shape == (2, 3, 3)
    assert np.array_equal(unpack_instance(packed, expected).setups, instance.setups)


@pytest.mark.parametrize("family", [np.full(20, 0.5), np.full(20, 7), np.full(20, -1), [0], None])
def test_damaged_families_are_refused(stored, family):
    _, packed, expected = stored
    arrays = dict(np.load(io.BytesIO(packed)))
    if family is None:
        del arrays["setups"]
    else:
        arrays["family"] = family
    np.savez(damaged := io.BytesIO(), **arrays)
    with pytest.raises(InputError, match="delete the file"):
        unpack_instance(damaged.getvalue(), expected)
