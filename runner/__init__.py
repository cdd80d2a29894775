"""Runs studies, stores their results and reports on them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from runner.execution.run_study import run
    from runner.report import gap_table
    from runner.store import load

__all__ = ["gap_table", "load", "run"]

# These are imported on first use, so that workers and `makespan --help` do not load polars.
_MODULE_OF = {
    "gap_table": "runner.report",
    "load": "runner.store",
    "run": "runner.execution.run_study",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'runner' has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
