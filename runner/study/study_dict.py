"""A study that is given as a dict in Python, and not as a file."""

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from instances.errors import InputError
from instances.instance import Instance
from runner.study.model import GivenInstance
from runner.study.pickled_function import function_name
from runner.study.source import Place, StudyFile

_HEADING = "# This study was a dict in Python. To do it again, give `makespan run` this folder.\n"


@dataclass(frozen=True)
class StudyDict(StudyFile):
    """It stands for a file `study` in the working directory. Its text is only for a reader."""

    values: dict[str, Any]
    _TABLE = 'a dict, like {"key": value}'

    def _values(self) -> dict[str, Any]:
        return self.values

    def _line(self, place: Place, keys: list[str]) -> None:
        return None

    def _list_cure(self, key: str) -> str:
        return "give a list with at least one entry"


def study_of_dict(study: Mapping[str, Any]) -> StudyDict:
    import tomli_w

    try:
        values = _plain(study)
        text = _HEADING + tomli_w.dumps(_as_toml(values))
    except RecursionError:
        raise InputError("study: a list or a dict holds itself; give plain values") from None
    if isinstance(entries := values.get("instances"), list):
        names = Counter(entry.name for entry in entries if isinstance(entry, Instance))
        values["instances"] = [_section(entry, names) for entry in entries]
    return StudyDict(Path("study"), text.encode(errors="replace").decode(), values)


def _plain(value: Any, is_param: bool = False) -> Any:
    """Make Python's values like those of TOML. `None` leaves out any key but a parameter."""
    if isinstance(value, Mapping):
        return {
            key: _plain(item, is_param or key == "params")
            for key, item in value.items()
            if is_param or item is not None
        }
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item, is_param) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _as_toml(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _as_toml(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_as_toml, value))
    if isinstance(value, Instance):
        return {"Instance": value.name}
    if isinstance(value, str | int | float | date):
        return value
    return function_name(value) if callable(value) else repr(value)


def _section(entry: Any, names: Counter[str]) -> Any:
    """An instance with no name of its own is named by its data, so that the order has no effect."""
    if not isinstance(entry, Instance):
        return entry
    name = entry.name
    if name == "instance" or names[name] > 1:
        name = f"{name}-{entry.digest[:8]}"
    return GivenInstance(instance=entry, name=name)
