"""The algorithms, and the `Search` through which each one spends its budget."""

from algorithms.search import Search
from algorithms.solving import Result, solve

__all__ = ["Result", "Search", "solve"]
