"""Runs studies, stores their results and reports on them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from runner.api import run
    from runner.planning.gantt import gantt
    from runner.report import gap_table
    from runner.store import load, measurements
    from runner.store.lookup import instance

__all__ = ["gantt", "gap_table", "instance", "load", "measurements", "run"]

# These are imported on first use, so that workers and `makespan --help` do not load polars.
_MODULE_OF = {
    "gantt": "runner.planning.gantt",
    "gap_table": "runner.report",
    "instance": "runner.store.lookup",
    "measurements": "runner.store",
    "load": "runner.store",
    "run": "runner.api",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'runner' has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
