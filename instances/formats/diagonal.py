"""Decide what the diagonal of a table of setups means."""

import numpy as np

from instances.formats.caveats import Caveat
from instances.formats.result import Reading
from instances.instance import Floats

DIAGONAL_CAVEAT = Caveat(
    "The diagonal of the setups is not constant, and is left out",
    "the diagonal holds no first setups",
    "--diagonal ignore",
    "give --diagonal first, if it holds each job's setup when it is a machine's first",
)


def apply_diagonal(reading: Reading, diagonal: Floats, meaning: str | None) -> None:
    """Use the diagonals, machines × jobs, as first setups, or else doubt them if they vary."""
    if meaning == "first":
        add_first_setups(reading, diagonal)
        if reading.diagonal is None:
            reading.notes.append("the diagonal of the setups read as the first setups")
    elif meaning is None:
        given = np.where(np.inf > reading.times.T, diagonal, np.inf)
        highest = np.where(given < np.inf, given, 0).max(axis=1)
        if (highest > given.min(axis=1)).any():
            reading.caveats["diagonal"] = DIAGONAL_CAVEAT


def add_first_setups(reading: Reading, setups: Floats) -> None:
    """Add first setups, in which inf means none. Of several, the longest counts."""
    known = np.where(setups < np.inf, setups, 0.0)
    if known.any():
        reading.optional["first_setups"] = np.maximum(
            reading.optional.get("first_setups", 0), known
        )
