"""The strongest algorithm here. Start reading at `solver.py`; `docs/hybrid.md` explains it."""

from algorithms.hybrid.solver import hybrid

__all__ = ["hybrid"]
