"""Finds and parses a study file, and says where in it an error is."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from instances.errors import InputError, unknown
from instances.formats.files import decode
from instances.formats.messages import naming
from runner.study.model import StudySections

_BUILTIN = Path(__file__).parent / "builtin"
_DEEPEST, _MOST_BITS = 50, 1000

Place = tuple[str | int, ...]  # keys and positions, from the top of the file


@dataclass(frozen=True)
class StudyFile:
    """The path and the text of a study file."""

    path: Path
    text: str
    _TABLE = "a table, like { key = value }"

    @property
    def folder(self) -> Path:
        return self.path.parent.resolve()

    def parse(self) -> StudySections:
        try:
            return StudySections.model_validate(self._values())
        except tomllib.TOMLDecodeError as error:
            raise InputError(
                f"{self.path} is not valid TOML: {error}{self._quote(error)}"
            ) from None
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        except ValidationError as error:
            problems = [
                self._at(detail["loc"], self._explained(detail)) for detail in error.errors()[:5]
            ]
            raise InputError("\n".join(problems)) from None

    def _values(self) -> dict[str, Any]:
        return parse_toml(self.text)

    @contextmanager
    def locate_errors(self, *place: str | int) -> Iterator[None]:
        """Add the file, the line and this place to any `InputError` that the block raises."""
        try:
            yield
        except InputError as error:
            raise InputError(self._at(place, str(error))) from None

    def _at(self, place: Place, problem: str) -> str:
        keys = [key for key in place if isinstance(key, str)]
        named = re.search(r"unknown \w+ '([^']*)'", problem)
        line = self._line(place, [*keys, *(named.groups() if named else ())])
        parts = [str(self.path), f"line {line}" if line else ""]
        if (
            len(place) > 1
            and place[0] in ("instances", "algorithms", "published")
            and type(place[1]) is int
        ):
            parts.append(f"[[{keys.pop(0)}]] no. {place[1] + 1}")
        return f"{', '.join(filter(None, [*parts, '.'.join(keys)]))}: {problem}"

    def _line(self, place: Place, keys: list[str]) -> int | None:
        """Find the line of the innermost of these keys, since tomllib keeps no line numbers."""
        text = re.sub(r"#.*", "", self.text)
        start, found = 0, None
        if len(place) > 1 and type(place[1]) is int:
            headers = list(re.finditer(rf"\[\[\s*{place[0]}\s*\]\]", text))
            if place[1] < len(headers):
                start = found = headers[place[1]].start()
                keys = keys[1:]
                if place[1] + 1 < len(headers):
                    text = text[: headers[place[1] + 1].start()]
        for key in keys:
            if match := re.compile(rf"(?<![\w-]){re.escape(key)}\s*[=\].]").search(text, start):
                start = found = match.start()
        return None if found is None else text.count("\n", 0, found) + 1

    def _explained(self, detail: Any) -> str:
        if detail["type"] == "value_error":
            return str(detail["ctx"]["error"])
        if detail["loc"] in (("instances",), ("algorithms",), ("published",)):
            return self._list_cure(detail["loc"][0])
        if detail["type"] == "missing":
            return "this key is needed; add it"
        if detail["type"] == "invalid-json-value":
            return f"{detail['input']!r} cannot be stored; give numbers, texts, lists or tables"
        if detail["type"] in ("model_type", "dict_type"):
            return f"{detail['input']!r} should be {self._TABLE}"
        return str(detail["msg"]).replace("Input", repr(detail["input"]), 1)

    def _list_cure(self, key: str) -> str:
        if key == "published":
            return "write [[published]], with double brackets"
        return f"a study needs at least one [[{key}]] table, with double brackets"

    def _quote(self, error: Exception) -> str:
        match = re.search(r"at line (\d+)", str(error))
        return "\n    " + self.text.split("\n")[int(match[1]) - 1][:200] if match else ""


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML, and refuse what Python could not go through or print."""
    too_deep = InputError(f"values are nested more than {_DEEPEST} deep; remove some brackets")
    too_long = InputError("a number has hundreds of digits; write a shorter one")
    try:
        parsed = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise error if isinstance(error, tomllib.TOMLDecodeError) else too_long from None
    level: list[Any] = [parsed]
    for _ in range(_DEEPEST + 1):
        if any(isinstance(value, int) and value.bit_length() > _MOST_BITS for value in level):
            raise too_long
        holders = (
            x.values() if isinstance(x, dict) else x for x in level if isinstance(x, dict | list)
        )
        level = [value for holder in holders for value in holder]
    if level:
        raise too_deep
    return parsed


def builtin_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_BUILTIN.glob("*.toml"), key=lambda p: p.stem)}


def find_study_file(study: str | PathLike[str]) -> StudyFile:
    """Read a study file or, if there is no such file, the built-in study of that name."""
    path, builtins = Path(study), builtin_studies()
    try:
        if not path.is_file():
            path = builtins.get(str(study), path)
        with naming(path):
            return StudyFile(path, decode(path.read_bytes())[0])
    except FileNotFoundError:
        nearby = map(str, sorted(path.parent.glob("*.toml")))
        raise InputError(unknown("study", str(study), [*builtins, *nearby])) from None
    except OSError as error:
        raise InputError(f"cannot read the study {path}: {error.strerror}") from None
