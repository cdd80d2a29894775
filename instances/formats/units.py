"""The units of time, and conversion between them."""

import numpy as np

from instances.instance import Floats

MINUTES_IN = {
    "milliseconds": 1 / 60_000,
    "seconds": 1 / 60,
    "minutes": 1.0,
    "hours": 60.0,
    "days": 1440.0,
}
SYMBOLS = {"milliseconds": "ms", "seconds": "s", "minutes": "min", "hours": "h", "days": "d"}
UNIT_OF_SYMBOL = {symbol: unit for unit, symbol in SYMBOLS.items()}


def convert(values: Floats, source: str, target: str) -> Floats:
    return round_near_whole(values * MINUTES_IN[source] / MINUTES_IN[target])


def round_near_whole(values: Floats) -> Floats:
    """Remove the rounding error from products that are really whole, such as 1.1 × 60."""
    whole = np.rint(values)
    return np.where(np.isclose(values, whole, rtol=1e-14, atol=0), whole, values)
