"""Read and write JSON, which has a key for each field, or holds the records of a table."""

import json
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from instances.errors import InputError
from instances.fields import FIELDS, OPTIONAL_FIELDS, Field
from instances.formats.caveats import left_out
from instances.formats.messages import UnknownFormatError, counted, shortened
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading
from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import Cell
from instances.formats.sheets.grid import check_size, make_grid
from instances.formats.tables import read_table
from instances.instance import Floats, Instance

_KEYS = {"jobs", "machines", *(field.name for field in FIELDS)}
_SHAPE = '{"jobs": [names], "machines": [names], "times": [a list of times for each job]}'


def is_json(text: str) -> bool:
    """Whether a text starts like JSON, and not like a table whose first cell is `[min]`.

    JSON with a comment on top also counts, so that the user gets the error of the JSON parser.
    """
    return bool(
        re.match(r"""(\s*+(//|/\*|#|`).*\n)*+\s*(\{\s*(["'/}]|$)|\[\s*([\[\]{]|$))""", text)
    )


def read_json(text: str, options: ReadingOptions) -> Reading:
    """Read an object with the key `times`, a list of rows of times, or the records of a table."""
    document = _parse(text)
    if isinstance(document, list) and document and all(isinstance(r, list) for r in document):
        if options.jobs_in is None:
            raise InputError(
                "no labels show which side has the jobs; give --jobs-in rows or columns"
            )
        document = {"times": document}
    if rows := _records(document):
        return read_table(make_grid(rows), replace(options, zero=options.zero or "time"))
    if isinstance(document, dict):
        document = {key.strip().lower(): value for key, value in document.items()}
    if not isinstance(document, dict) or "times" not in document:
        raise InputError(f'the format is unknown: the JSON has no key "times"; write {_SHAPE}')
    reading = Reading(_times(document["times"]))
    if options.jobs_in == "columns":
        reading.times, reading.form = reading.times.T, "jobs in columns"
    reading.jobs = _names(document, "jobs", len(reading.times))
    reading.machines = _names(document, "machines", reading.times.shape[1])
    for field in OPTIONAL_FIELDS:
        if document.get(field.name) is not None:
            reading.optional[field.name] = _table(document[field.name], field, reading.times.shape)
    reading.ignored_keys = [key for key in document if key not in _KEYS]
    for key in reading.ignored_keys:
        if key not in options.ignore and _may_matter(key, document[key]):
            cure = f"rename it to one of {', '.join(field.name for field in OPTIONAL_FIELDS)}"
            reading.caveats[key] = left_out(key, "though it holds a list of numbers", cure)
    return reading


def _may_matter(key: str, value: Any) -> bool:
    """Whether an unknown key holds lists with numbers, and is not named like weights or costs."""
    kinds, meanings = vocabulary.facts(key), vocabulary.meanings(key)
    is_harmless = meanings & {"attribute", "due", "name"} and not kinds.keys() - {"due"}
    has_figures = isinstance(value, list | dict) and re.search(r"[\[ ]\d[\d.]*[,\]}]", repr(value))
    return bool(has_figures) and not is_harmless and key not in ("meta", "metadata", "info")


def write_json(instance: Instance, path: Path) -> None:
    tables = {name: _as_lists(table) for name, table in instance.tables.items()}
    document = {"jobs": instance.jobs, "machines": instance.machines, **tables}
    path.write_text(json.dumps(document, ensure_ascii=False) + "\n", encoding="utf-8")


def _parse(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeated_keys)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        if error.msg == "Extra data":
            raise UnknownFormatError(f"more follows its first list or object, at {place}") from None
        is_at_end = len(text[error.pos :].split()) < 2 and not text.rstrip().endswith(("}", "]]"))
        fault = "cut short" if is_at_end or "Unterminated" in error.msg else "broken"
        raise InputError(f"{place}: the JSON is {fault} ({error.msg}); write {_SHAPE}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"the JSON is not a table of times; write {_SHAPE}") from None


def _records(document: Any) -> list[list[Cell]]:
    """Turn a list of objects, or an object of objects, into the rows of a table."""
    if isinstance(document, dict) and all(isinstance(item, dict) for item in document.values()):
        document = [{"": name, **item} for name, item in document.items()]
    if not isinstance(document, list) or not all(isinstance(item, dict) for item in document):
        return []
    keys = list(dict.fromkeys(key for item in document for key in item))
    check_size(len(document), len(keys))
    rows = [keys, *([item.get(key) for key in keys] for item in document)]
    return [list(map(_cell, row)) for row in rows] if keys else []


def _cell(value: Any) -> Cell:
    if type(value) in (int, float) and abs(value) < 1e308:
        return float(value)
    return "" if value is None else str(value).encode(errors="replace").decode().strip()


def _without_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in pairs:
        if document.setdefault(key, value) != value:
            raise InputError(f"the key {shortened(key)!r} has two values; keep one")
    return document


def _times(rows: Any) -> Floats:
    if not (isinstance(rows, list) and rows and all(isinstance(r, list) and r for r in rows)):
        raise InputError("times should be a list of lists of numbers")
    for index, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise InputError(
                f"times[{index}] has {len(row)} entries and times[0] has {len(rows[0])}; "
                "write null where a machine cannot run a job"
            )
        _check_numbers(row, f"times[{index}]", ", or null where the machine cannot run the job")
    return _as_array(rows)


def _table(lists: Any, field: Field, size: tuple[int, ...]) -> Floats:
    """Read an optional field from nested lists. `size` counts the jobs and the machines."""
    shape = field.shape(*size)

    def check(entries: Any, place: str, depth: int) -> None:
        innermost = depth == len(shape) - 1
        if not isinstance(entries, list) or len(entries) != shape[depth]:
            wanted = counted(shape[depth], "number" if innermost else "list")
            raise InputError(
                f"{place} should be a list of {wanted}, one for each {field.axes[depth]}"
            )
        if innermost:
            _check_numbers(entries, place, "")
        else:
            for index, entry in enumerate(entries):
                check(entry, f"{place}[{index}]", depth + 1)

    check(lists, field.name, 0)
    table = _as_array(lists)
    missing = np.isinf(table)
    if field.has_diagonal:
        missing &= ~np.eye(shape[-1], dtype=bool)
    if missing.any():
        place = "".join(f"[{index}]" for index in np.argwhere(missing)[0])
        raise InputError(f"{field.name}{place} is null or infinite; write a number from 0 up")
    return table


def _check_numbers(row: list[Any], place: str, other_cure: str) -> None:
    """Refuse an entry that is neither a time nor null."""
    for index, value in enumerate(row):
        if value is None or value == math.inf:
            continue
        if type(value) not in (int, float) or not 0 <= value < 1e308:
            raise InputError(
                f"{place}[{index}] holds {shortened(json.dumps(value))}, which is not a time; "
                f"write a number from 0 up{other_cure}"
            )


def _as_array(lists: list[Any]) -> Floats:
    """Convert checked lists to an array, with infinity for null."""
    table = np.array(lists, dtype=np.float64)
    table[np.isnan(table)] = np.inf
    return table


def _names(document: dict[str, Any], key: str, count: int) -> list[str] | None:
    names = document.get(key)
    if names is None or (type(names) is int and names == count):
        return None
    if not isinstance(names, list) or len(names) != count:
        raise InputError(
            f"times has {count} {key}, so {key!r} should list {count} names; "
            "if each list of times belongs to a machine, give --jobs-in columns"
        )
    if not all(type(name) in (str, int, float) for name in names):
        raise InputError(f"each of {key!r} should be a name in quotes")
    return [str(name).encode(errors="replace").decode() for name in names]


def _as_lists(table: Floats) -> list[Any]:
    """Convert a table to nested lists, with null for infinity and no `.0` on whole numbers."""
    if table.ndim > 1:
        return [_as_lists(part) for part in table]
    return [None if math.isinf(x) else int(x) if x.is_integer() else x for x in table.tolist()]
