"""JSON: `times` with any of `jobs`, `machines` and `setups`, or the records of a table."""

import json
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances.errors import InputError
from instances.formats.messages import shortened
from instances.formats.options import Options
from instances.formats.result import Reading
from instances.formats.sheets.cells import Cell
from instances.formats.sheets.grid import check_size, make_grid
from instances.formats.tables import read_table
from instances.instance import Instance

_KEYS = ("times", "jobs", "machines", "setups")
_SHAPE = '{"jobs": [names], "machines": [names], "times": [a list of times for each job]}'


def is_json(text: str) -> bool:
    """Whether a text starts like JSON, and not like a table whose first cell is `[min]`.

    JSON with a comment on top also counts, so that the user gets the error of the JSON parser.
    """
    return bool(
        re.match(r"""(\s*+(//|/\*|#|`).*\n)*+\s*(\{\s*(["'/}]|$)|\[\s*([\[\]{]|$))""", text)
    )


def read_json(text: str, options: Options) -> Reading:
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
        raise InputError(f'there is no key "times"; write {_SHAPE}')
    reading = Reading(_matrix(document["times"], "times"))
    if options.jobs_in == "columns":
        reading.times, reading.form = reading.times.T, "jobs in columns"
    reading.jobs = _names(document, "jobs", len(reading.times))
    reading.machines = _names(document, "machines", reading.times.shape[1])
    if document.get("setups") is not None:
        reading.setups = _setups(document["setups"], *reading.times.shape)
    reading.ignored_keys = [key for key in document if key not in _KEYS]
    return reading


def write_json(instance: Instance, path: Path) -> None:
    document: dict[str, Any] = {
        "jobs": instance.jobs,
        "machines": instance.machines,
        "times": _as_lists(instance.times),
    }
    if instance.setups is not None:
        document["setups"] = [_as_lists(matrix) for matrix in instance.setups]
    path.write_text(json.dumps(document, ensure_ascii=False) + "\n", encoding="utf-8")


def _parse(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeated_keys)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: the JSON is broken or cut short "
            f"({error.msg}); write {_SHAPE}"
        ) from None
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


def _matrix(rows: Any, key: str) -> NDArray[np.float64]:
    if not (isinstance(rows, list) and rows and all(isinstance(r, list) and r for r in rows)):
        raise InputError(f"{key} should be a list of lists of numbers")
    for index, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise InputError(
                f"{key}[{index}] has {len(row)} entries and {key}[0] has {len(rows[0])}; "
                "write null where a machine cannot run a job"
            )
        for place, value in enumerate(row):
            if value is None or value == math.inf:
                row[place] = math.inf
            elif type(value) not in (int, float) or not 0 <= value < 1e308:
                raise InputError(
                    f"{key}[{index}][{place}] holds {shortened(json.dumps(value))}, which is not a "
                    "time; write a number from 0 up, or null where the machine cannot run the job"
                )
    return np.array(rows, dtype=np.float64)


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


def _setups(matrices: Any, n_jobs: int, n_machines: int) -> NDArray[np.float64]:
    if isinstance(matrices, list) and len(matrices) == n_machines:
        setups = [_matrix(rows, f"setups[{index}]") for index, rows in enumerate(matrices)]
        if all(matrix.shape == (n_jobs, n_jobs) for matrix in setups):
            stacked = np.stack(setups)
            stacked[:, np.arange(n_jobs), np.arange(n_jobs)] = 0
            return stacked
    raise InputError(f"setups should hold {n_machines} matrices of {n_jobs} × {n_jobs} numbers")


def _as_lists(matrix: NDArray[np.float64]) -> list[list[float | None]]:
    return [
        [None if math.isinf(x) else int(x) if x.is_integer() else x for x in row]
        for row in matrix.tolist()
    ]
