"""Read and write instances: benchmark formats, JSON, and tables as people save them.

A file is known by its content. `reader.py` sends it along one of these paths:

    text -> benchmarks/ or json_file.py -> instance          Such a file states its own layout.
    bytes -> cells/ -> guess/ -> Layout -> build/ -> instance

`guess/` is the one step that decides, and `layout.py` is its frozen result. `build/`,
`explanation.py` and `caveats.py` follow from that. Every path gives a `Reading` (`result.py`).
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from instances.formats.reader import read, read_explained
    from instances.formats.writer import write

__all__ = ["read", "read_explained", "write"]


def __getattr__(name: str) -> Any:
    """Import the readers on first use, so that a worker that needs only `plain` starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{'writer' if name == 'write' else 'reader'}"), name)
