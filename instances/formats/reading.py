"""What a reader found in a file, and how it says so."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from instances.text import printable


@dataclass
class Reading:
    times: NDArray[np.float64]
    jobs: Sequence[str] | None = None
    machines: Sequence[str] | None = None
    setups: NDArray[np.float64] | None = None
    form: str = "jobs in rows"
    unit: str | None = None
    sheet: str | None = None
    ignored: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def explain(self) -> str:
        """For instance `6 jobs × 3 machines, jobs in rows; ignored: Customer, Total`."""
        n_jobs, n_machines = self.times.shape
        parts = [f"{counted(n_jobs, 'job')} × {counted(n_machines, 'machine')}, {self.form}"]
        if self.ignored:
            parts.append(f"ignored: {listed(self.ignored, 20)}")
        return printable("; ".join([*parts, *dict.fromkeys(self.notes)]))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 8) -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return printable(", ".join(map(shortened, distinct[:most]))) + more


def shortened(text: str, width: int = 40) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"
