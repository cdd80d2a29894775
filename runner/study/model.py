"""The sections of a study file, and the keys and values that each of them may have."""

import re
from collections.abc import Callable
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    FiniteFloat,
    InstanceOf,
    JsonValue,
    PlainValidator,
    TypeAdapter,
    field_validator,
    model_validator,
)

from algorithms.search import ClockName
from algorithms.solving import MOST_THREADS
from instances.errors import unknown
from instances.instance import Instance
from instances.objectives import find_objective
from instances.text import parse_seconds, printable
from runner.study.time_formula import parse_time

MOST_RUNS = 10_000_000
_LARGEST = 2**63 - 1
_BYTES_IN = {"k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40}
READER_OPTIONS = {
    "jobs_in",
    "sheet",
    "zero",
    "cells",
    "ignore",
    "keep",
    "setups",
    "decimal",
    "encoding",
    "machines",
    "speeds",
    "roles",
    "diagonal",
    "unit",
    "begin",
    "shifts",
}


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _distinct(values: list[Any]) -> list[Any]:
    if not values:
        raise ValueError("the list is empty; give at least one value")
    seen = set()
    for text in map(repr, values):
        if text in seen:
            raise ValueError(f"{text} is listed twice")
        seen.add(text)
    return values


def _seeds(value: Any) -> Any:
    if isinstance(value, list):
        return value
    if type(value) is not int or value < 1:
        raise ValueError(
            f"{value!r} is not a number of seeds; give 1 or more, or a list like [3, 4]"
        )
    if value > MOST_RUNS:
        raise ValueError(f"{value:,} seeds exceed the limit of {MOST_RUNS:,} runs; use fewer")
    return list(range(value))


def _bytes(value: Any) -> int:
    match = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*([kmgt])(?:i?b)?\s*", str(value).lower())
    size = int(float(match[1]) * _BYTES_IN[match[2]]) if match else 0
    if not size:
        raise ValueError(f'{value!r} is not an amount of memory; write it like "500MB" or "2GB"')
    return size


def _grace(value: Any) -> float | str:
    if isinstance(value, str) and re.fullmatch(r"\d+(\.\d+)?\s*%", value):
        return value
    return 0.0 if value == 0 else parse_seconds(value)


def _visible(name: str) -> str:
    if not name.strip() or printable(name) != name:
        raise ValueError(f"{name!r} is blank or holds control characters; give a visible name")
    return name


def _objective(name: str) -> str:
    return find_objective(name).name


def _check_apart(params: dict[str, Any], **others: dict[str, Any]) -> None:
    for key, values in others.items():
        if both := sorted(params.keys() & values.keys()):
            raise ValueError(f"{both[0]!r} is in both params and {key}; keep one")


Count = Annotated[int, Field(ge=1, le=_LARGEST)]
Seed = Annotated[int, Field(ge=0, le=_LARGEST)]
Seeds = Annotated[list[Seed], BeforeValidator(_seeds), AfterValidator(_distinct)]
Sizes = Annotated[list[Count], BeforeValidator(_as_list), AfterValidator(_distinct)]
Name = Annotated[str, AfterValidator(_visible)]
Names = Annotated[list[Name], BeforeValidator(_as_list)]
Choices = Annotated[list[JsonValue], AfterValidator(_distinct)]
Grid = dict[str, Choices]
_VALUES = TypeAdapter(dict[str, JsonValue])


class Section(BaseModel):
    """One TOML table of a study file. A key that it does not know is refused."""

    model_config = ConfigDict(strict=True, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, section: Any) -> Any:
        for key in section if isinstance(section, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(unknown("key", str(key), cls.model_fields))
        return section

    def one_of(self, *keys: str) -> str:
        """Check that exactly one of these keys is given, and return it."""
        given = [key for key in keys if key in self.model_fields_set]
        if len(given) != 1:
            raise ValueError(f"give exactly one of the keys {', '.join(keys)}")
        return given[0]


class BudgetSection(Section):
    time: Annotated[float | str, BeforeValidator(parse_time)] = 3600.0
    generations: Count | None = None
    memory: Annotated[int, BeforeValidator(_bytes)] | None = None
    threads: Annotated[int, Field(ge=1, le=MOST_THREADS)] = 1
    clock: ClockName = "wall"
    grace: Annotated[float | str | None, BeforeValidator(_grace)] = None


class InstancesSection(Section):
    family: str | None = None
    jobs: Sizes = []
    machines: Sizes = []
    count: Count = 1
    seed: Seed = 0
    params: dict[str, JsonValue] = {}
    grid: Grid = {}
    set: str | None = None
    factors: str | None = None
    files: Annotated[Names, AfterValidator(_distinct)] = []
    jobs_in: Literal["rows", "columns"] | None = None
    sheet: str | Annotated[list[str], AfterValidator(_distinct)] | None = None
    zero: Literal["time", "ineligible"] | None = None
    cells: Literal["time", "unit-time", "rate"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: Name | None = None
    ignore: Names = []
    keep: Names = []
    roles: dict[str, str] = {}
    speeds: list[float] | str | None = None
    setups: Names = []
    diagonal: Literal["first", "ignore"] | None = None
    unit: Literal["s", "min", "h", "d"] | None = None
    begin: str | datetime | date | None = None
    shifts: Names = []
    best_known: Name | None = None
    group: Name | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        # Beside a set, `files` chooses some of its instances.
        source = self.one_of("family", "set", *["files"] * (self.set is None))
        generating = {"jobs", "count", "seed", "params", "grid"}
        not_allowed = {
            "family": READER_OPTIONS - {"machines"} | {"factors"},
            "files": generating,
            "set": generating | READER_OPTIONS | {"best_known"},
        }
        _check_apart(self.params, grid=self.grid)
        if misplaced := sorted(not_allowed.get(source, set()) & self.model_fields_set):
            raise ValueError(f"the key {misplaced[0]!r} cannot be used with {source}; remove it")
        if source == "family" and not (self.jobs and self.machines):
            raise ValueError("a family needs both jobs and machines, such as jobs = 50")
        if source == "files" and len(self.machines) > 1:
            raise ValueError("with files, machines is one number; use a table for each other one")
        return self


class GivenInstance(InstancesSection):
    """An `Instance` that a dict has in the place of a section."""

    instance: InstanceOf[Instance]
    name: str

    def one_of(self, *keys: str) -> str:
        return "instance"


class Range(Section):
    """The values that a tuning may give a parameter. They are whole if both ends are."""

    low: int | FiniteFloat
    high: int | FiniteFloat
    log: bool = False

    @property
    def is_whole(self) -> bool:
        return type(self.low) is type(self.high) is int

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.low < self.high:
            raise ValueError("low must be below high; a single value belongs in params")
        if self.log and self.low <= 0:
            raise ValueError("with log = true, low must be above zero")
        # Beyond these limits, the sampler's arithmetic overflows or divides by zero.
        if (size := max(abs(self.low), abs(self.high))) > 1e300:
            raise ValueError("low and high must lie between -1e300 and 1e300")
        if self.high - self.low < max(size * 1e-12, 1e-300):
            raise ValueError("low and high are too close to be told apart; list the values instead")
        return self


def _range_or_choices(value: Any) -> Range | list[Any]:
    if isinstance(value, list):
        return TypeAdapter(Choices).validate_python(value)
    if not isinstance(value, dict) or not {"low", "high"} <= value.keys():
        raise ValueError("give a list of values, or a range like { low = 1, high = 9 }")
    return Range.model_validate(value)


def _values_or_path(value: Any) -> dict[str, Any] | str:
    """A path names a file of tuned values."""
    return value if isinstance(value, str) else _VALUES.validate_python(value, strict=True)


def _python(value: Any) -> Any:
    if not callable(value) and not isinstance(value, str):
        raise ValueError(f'{value!r} is not a function; name one like "mine.py:solve"')
    return value if callable(value) else _visible(value)


class AlgorithmSection(Section):
    name: str | None = None
    python: Annotated[str | Callable[..., Any] | None, PlainValidator(_python)] = None
    command: Annotated[list[str], Field(min_length=1)] | None = None
    label: Name | None = None
    params: Annotated[dict[str, Any] | str, PlainValidator(_values_or_path)] = {}
    grid: Grid = {}
    tune: dict[str, Annotated[Range | list[Any], PlainValidator(_range_or_choices)]] = {}
    budget: BudgetSection = BudgetSection()
    seeds: Seeds | None = None

    @field_validator("command", mode="before")
    @classmethod
    def _words(cls, command: Any) -> Any:
        if not isinstance(command, list):
            raise ValueError(
                'a command runs without a shell; give a list, like ["./solver", "{instance}"]'
            )
        if any("\0" in str(word) for word in command):
            raise ValueError("an argument cannot hold a null character")
        return [str(word) if type(word) in (int, float) else word for word in command]

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.one_of("name", "python", "command")
        if isinstance(self.params, dict):
            _check_apart(self.params, grid=self.grid, tune=self.tune)
        if self.tune and self.grid:
            raise ValueError("an algorithm cannot have both grid and tune; list the values in tune")
        return self


class PublishedSection(Section):
    file: Name
    source: Name
    sheet: str | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: Name | None = None


class StudySections(Section):
    """The whole study file."""

    name: Name | None = None
    objective: Annotated[str, AfterValidator(_objective)] | None = None
    seeds: Seeds = [0]
    budget: BudgetSection = BudgetSection()
    instances: Annotated[list[InstancesSection], Field(min_length=1)]
    algorithms: Annotated[list[AlgorithmSection], Field(min_length=1)]
    published: list[PublishedSection] = []

    @field_validator("name")
    @classmethod
    def _folder_name(cls, name: str) -> str:
        if "/" in name or name in (".", ".."):
            raise ValueError(f"{name!r} cannot name a folder; to choose a path, use --out")
        return name
