"""The strongest algorithm here. `docs/hybrid.md` explains it, and `steering` is the way in."""

from algorithms.hybrid.steering import hybrid

__all__ = ["hybrid"]
