"""The problem: instances, the evaluation of a schedule, generated families and file formats."""

from typing import TYPE_CHECKING, Any

from instances.errors import InputError
from instances.families import generate
from instances.instance import Instance
from instances.timing import evaluate

if TYPE_CHECKING:
    from instances.formats import read

__all__ = ["InputError", "Instance", "evaluate", "generate", "read"]


def __getattr__(name: str) -> Any:
    """`read` is imported on first use, since a worker should not pay for the file formats."""
    if name != "read":
        raise AttributeError(f"module 'instances' has no attribute {name!r}")
    from instances.formats import read

    return read
