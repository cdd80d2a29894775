"""Read and write JSON, which has a key for each field, or holds the records of a table."""

import json
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from instances.errors import InputError
from instances.fields import FIELDS, OPTIONAL_FIELDS, TIMES, WEIGHTS, Field
from instances.formats.cells.grid import Grid, check_size, make_grid
from instances.formats.cells.values import Cell
from instances.formats.layout import Line
from instances.formats.messages import counted, shortened, unknown_format
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading
from instances.instance import Floats, Instance
from instances.objectives import OBJECTIVES, find_objective

# Only beside this key and value does the key "objective" count, since others use it for anything.
_MARKER = {"written_by": "makespan"}
# Such a key, as in `"n": 3` or `"num_jobs": 3`, may repeat a size of the times.
_SIZE_KEY = re.compile(r"[jmn]|(n|num|total).*|.*(count|size|num|jobs|tasks|machines|processors)")
_SHAPE = '{"jobs": [names], "machines": [names], "times": [a list of times for each job]}'


def is_json(text: str) -> bool:
    """Whether a text starts like JSON, and not like a table whose first cell is `[min]`.

    JSON with a comment on top also counts, so that the user gets the error of the JSON parser.
    """
    return bool(
        re.match(r"""(\s*+(//|/\*|#|`).*\n)*+\s*(\{\s*(["'/}]|$)|\[\s*([\[\]{]|$))""", text)
    )


def read_json(text: str, options: ReadingOptions) -> Reading | Grid:
    """Read an object with the key `times`, a list of rows of times, or the records of a table."""
    document = _parse(text)
    is_bare = isinstance(document, list) and all(isinstance(row, list) for row in document)
    if is_bare and document:
        if options.jobs_in is None:
            raise InputError(
                "no labels show which side has the jobs; give --jobs-in rows or columns"
            )
        document = {"times": document}
    if rows := _records(document):
        return make_grid(rows)
    if isinstance(document, dict):
        document = {key.strip().lower(): value for key, value in document.items()}
    if not isinstance(document, dict) or "times" not in document:
        raise InputError(f'the format is unknown: the JSON has no key "times"; write {_SHAPE}')
    reading = Reading(_times(document["times"]), is_bare=is_bare or "machines" not in document)
    if options.jobs_in == "columns":
        reading.times, reading.form = reading.times.T, "jobs in columns"
    reading.jobs = _names(document, "jobs", len(reading.times))
    reading.machines = _names(document, "machines", reading.times.shape[1])
    is_ours = all(document.get(key) == value for key, value in _MARKER.items())
    if is_ours and "objective" in document:
        reading.goal = find_objective(document["objective"])
    fields = FIELDS[1:] if is_ours or options.goal.is_sum else OPTIONAL_FIELDS
    for field in fields:
        if document.get(field.name) is not None:
            reading.add(field, _table(document[field.name], field, reading.times.shape))
    used = ["jobs", "machines", TIMES.name, *(field.name for field in fields)]
    used += [*_MARKER] * is_ours + ["objective"] * bool(is_ours or options.objective)
    reading.lines = [
        Line(key, key, key, cure=_cure(value, fields))
        for key, value in document.items()
        if key not in used and value not in (None, "", [], {})
        if not (value in reading.times.shape and _SIZE_KEY.fullmatch(key))
    ]
    return reading


def _cure(value: Any, fields: Sequence[Field]) -> str:
    """Say how the value of an unknown key could be used."""
    if isinstance(value, list):
        return f"rename it to one of {', '.join(field.name for field in fields)}"
    return f"give --objective {value}" if value in [*OBJECTIVES] else ""


def write_json(instance: Instance, path: Path) -> None:
    tables = {name: _as_lists(table) for name, table in instance.tables.items()}
    stated = {**_MARKER, "objective": instance.objective} if instance.goal.is_sum else {}
    document = {**stated, "jobs": instance.jobs, "machines": instance.machines, **tables}
    path.write_text(json.dumps(document, ensure_ascii=False) + "\n", encoding="utf-8")


def _parse(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeated_keys)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        if error.msg == "Extra data":
            raise unknown_format(f"more follows its first list or object, at {place}") from None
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
        _check_numbers(row, f"times[{index}]", TIMES, "the machine cannot run the job")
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
            _check_numbers(entries, place, field, field.infinity)
        else:
            for index, entry in enumerate(entries):
                check(entry, f"{place}[{index}]", depth + 1)

    check(lists, field.name, 0)
    table = _as_array(lists)
    missing = np.isinf(table)
    if field.has_diagonal:
        missing &= ~np.eye(shape[-1], dtype=bool)
    if missing.any() and not field.infinity:
        place = "".join(f"[{index}]" for index in np.argwhere(missing)[0])
        raise InputError(f"{field.name}{place} is null or infinite; write a number from 0 up")
    return table


def _check_numbers(row: list[Any], place: str, field: Field, null: str) -> None:
    """Refuse an entry that is neither a number of this field nor null. `null` is its meaning."""
    lowest, wanted = (-1e308, "a number") if field.may_be_negative else (0, "a number from 0 up")
    for index, value in enumerate(row):
        if value is None or value == math.inf:
            continue
        if type(value) not in (int, float) or not lowest <= value < 1e308:
            raise InputError(
                f"{place}[{index}] holds {shortened(json.dumps(value))}, which is not "
                f"a {'weight' if field is WEIGHTS else 'time'}; write {wanted}"
                + f", or null where {null}"
                * bool(null)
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
