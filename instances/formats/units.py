"""The units of time, their names, and conversion between them."""

import numpy as np

from instances.formats.spelling import fold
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

_NAMES = {
    "milliseconds": "ms msec milliseconds",
    "seconds": "s sec secs second seconds sek sekunden seg segundos secondes сек 초 秒",
    "minutes": "m min mins minute minutes minuten minutos minuti dk dakika мин 분 分 分钟",
    "hours": "h hr hrs hour hours std stunde stunden heure heures hora horas ore uur uren "
    "ч часах часы 시간 時間 小时",
    "days": "d day days tag tage jours días",
}
_UNIT_OF_NAME = {name: unit for unit, names in _NAMES.items() for name in fold(names).split()}


def unit_named(word: str) -> str | None:
    """Return the unit of time that a word stands for, such as "hours" for `hrs`."""
    return _UNIT_OF_NAME.get(fold(word).strip(" .()[]"))


def convert(values: Floats, source: str, target: str) -> Floats:
    return round_near_whole(values * MINUTES_IN[source] / MINUTES_IN[target])


def round_near_whole(values: Floats) -> Floats:
    """Remove the rounding error from products that are really whole, such as 1.1 × 60."""
    whole = np.rint(values)
    return np.where(np.isclose(values, whole, rtol=1e-14, atol=0), whole, values)
