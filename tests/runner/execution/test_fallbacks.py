"""Each use of another library's internals has a fallback for when those internals change."""

import importlib
import os
import posix
import sys
from types import SimpleNamespace

import pytest

from runner.cli.solve.startup import call_without_blas
from runner.execution.cluster import cancellation_check
from runner.execution.worker.environment import environment_reader, restore_environment

BLAS = "scipy.linalg.cython_blas"


@pytest.mark.parametrize("internals", ["as today", "stale", "missing"])
def test_a_change_to_the_environment_is_seen_and_undone(monkeypatch, internals):
    if internals == "stale":
        monkeypatch.setattr(posix, "environ", dict(posix.environ))
    elif internals == "missing":
        monkeypatch.delattr(posix, "environ")
    before, read = dict(os.environ), environment_reader()
    saved = read()
    os.environ["LEFT_BY_A_RUN"] = "1"
    assert read() != saved
    restore_environment(saved)
    assert dict(os.environ) == before


def test_a_cancelled_task_is_noticed():
    task = SimpleNamespace(state="executing")
    dask = SimpleNamespace(state=SimpleNamespace(tasks={"k": task}), get_current_task=lambda: "k")
    cancelled = cancellation_check(dask)
    assert not cancelled()
    task.state = "cancelled"
    assert cancelled()


@pytest.mark.parametrize("state", [None, SimpleNamespace(tasks={}), SimpleNamespace(tasks=[])])
def test_a_run_goes_on_if_dasks_state_cannot_be_read(state):
    assert not cancellation_check(SimpleNamespace(state=state, get_current_task=lambda: "k"))()


def test_kernels_that_need_blas_get_it_at_the_second_try(monkeypatch):
    importlib.import_module(BLAS)
    real, blocked = sys.modules[BLAS], []
    monkeypatch.delitem(sys.modules, BLAS)

    def load_kernels():
        blocked.append(BLAS in sys.modules)
        assert importlib.import_module(BLAS).__name__ == real.__name__

    call_without_blas(load_kernels)
    assert blocked == [True, False]


def test_another_error_in_loading_kernels_is_not_hidden(monkeypatch):
    monkeypatch.delitem(sys.modules, BLAS, raising=False)
    with pytest.raises(ZeroDivisionError):
        call_without_blas(lambda: 1 / 0)
    assert BLAS not in sys.modules
