"""The course of one number during a run."""

from array import array

import numpy as np

MOST_POINTS = 256
Point = tuple[float, int, float]  # seconds, generation and value


class Trace:
    """A sequence of points, which is halved whenever it is full.

    The points lie in one flat array, so that a copy for the checkpoint takes almost no time.
    """

    def __init__(self, content: bytes = b"") -> None:
        self._numbers = array("d", content)

    def __bytes__(self) -> bytes:
        return self._numbers.tobytes()

    def __len__(self) -> int:
        return len(self._numbers) // 3

    def __getitem__(self, index: int) -> Point:
        first = 3 * range(len(self))[index]
        seconds, generation, value = self._numbers[first : first + 3]
        return seconds, int(generation), value

    def points(self) -> list[Point]:
        numbers = self._numbers
        return list(zip(numbers[::3], map(int, numbers[1::3]), numbers[2::3], strict=True))

    def add(self, seconds: float, generation: int, value: float) -> None:
        if len(self._numbers) >= 3 * MOST_POINTS:
            self._thin()
        self._numbers.extend((seconds, generation, value))

    def _thin(self) -> None:
        """Keep the first point, and the last point in each step of logarithmic time."""
        points = np.array(self._numbers).reshape(-1, 3)
        first, last = np.maximum(points[[0, -1], 0], 1e-9)
        edges = np.geomspace(first, last, MOST_POINTS // 2 - 2)
        lasts = np.searchsorted(points[:, 0], edges, side="right") - 1
        kept = sorted({0, *lasts[lasts > 0].tolist(), len(points) - 1})
        self._numbers = array("d", points[kept].tobytes())
