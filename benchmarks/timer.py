"""How the benchmarks time functions that they compare with each other."""

import time
from collections.abc import Callable


def fastest(*functions: Callable[[], object], repeats: int = 5) -> list[float]:
    """Return each function's shortest time. They take turns, so a busy moment slows all alike."""
    seconds: list[list[float]] = [[] for _ in functions]
    for _ in range(repeats):
        for function, measured in zip(functions, seconds, strict=True):
            start = time.perf_counter()
            function()
            measured.append(time.perf_counter() - start)
    return [min(measured) for measured in seconds]
