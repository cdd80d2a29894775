"""The options with which a user says how to read a file."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from instances.errors import InputError, unknown
from instances.formats.layout import GIVEN_ROLES, Role
from instances.formats.limits import MAX_COLUMNS
from instances.formats.messages import GIVE_BEGIN, naming
from instances.objectives import MAKESPAN, Objective, find_objective
from instances.parameters import check_whole
from instances.working_time import Calendar, parse_begin

File = str | PathLike[str]

_CHOICES = {
    "jobs_in": ("rows", "columns"),
    "zero": ("time", "ineligible"),
    "cells": ("time", "unit-time", "rate"),
    "decimal": ("point", "comma"),
    "diagonal": ("first", "ignore"),
    "unit": ("s", "min", "h", "d"),
}


class ShopOptions(NamedTuple):
    """What only `solve`, `evaluate` and `check` are told. Without it, no shop's rules are read."""

    closed: tuple[Path, ...] = ()
    replan: Path | None = None
    most_moves: int | None = None
    begins_today: bool = False  # Then the beginning waits for the machines' shifts to be read.
    option_sheet: str | None = None
    stray_row: str | None = None  # It keeps a sheet that has mostly options from counting.


@dataclass(frozen=True)
class ReadingOptions:
    """The reading options, checked. `read` describes each of them."""

    jobs_in: str | None = None
    sheet: str | None = None
    zero: str | None = None
    cells: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    diagonal: str | None = None
    unit: str | None = None
    ignore: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    roles: Mapping[str, Role] = field(default_factory=dict)
    setups: tuple[Path, ...] = ()
    speeds: tuple[float, ...] = ()  # With --machines, they are all 1.
    calendar: Calendar | None = None
    objective: str | None = None  # Without it, a file that we wrote may state its own.
    shop: ShopOptions | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            value = getattr(self, name)
            if value is not None and value not in choices:
                raise InputError(
                    f"--{name.replace('_', '-')} takes {' or '.join(choices)}, not {value!r}"
                )
        if self.objective is not None:
            find_objective(self.objective)
        tools = [name for name, role in self.roles.items() if role is Role.TOOL]
        if tools and self.shop is None:
            raise InputError("the role tool is for `makespan solve`, `evaluate` and `check` alone")
        if len(tools) > 1:
            raise InputError("--role: only one column of tools is modelled; keep the scarcest")
        if self.shop and self.shop.most_moves is not None:
            check_whole("--most-moves", self.shop.most_moves, 0)
        for name in "closed", "replan":
            if getattr(self.shop, name, None) and self.calendar is None:
                raise InputError(f"--{name} needs clock times; {GIVE_BEGIN}")

    @property
    def files(self) -> list[Path]:
        """The other files that these options name."""
        shop = self.shop or ShopOptions()
        return [*self.setups, *shop.closed, *filter(None, [shop.replan])]

    @property
    def goal(self) -> Objective:
        return find_objective(self.objective or MAKESPAN.name)

    @staticmethod
    def of(
        *,
        ignore: Iterable[str] | None = None,
        keep: Iterable[str] | None = None,
        roles: Mapping[str, str] | None = None,
        setups: File | Iterable[File] | None = None,
        machines: int | None = None,
        speeds: str | Iterable[float] | None = None,
        begin: str | datetime | None = None,
        shifts: str | Iterable[str] | None = None,
        **simple: Any,
    ) -> "ReadingOptions":
        """Check the options in the forms in which a user gives them."""
        files = [setups] if isinstance(setups, str | PathLike) else setups or ()
        return ReadingOptions(
            ignore=_texts(ignore),
            keep=_texts(keep),
            roles=_roles(roles or {}),
            setups=tuple(map(Path, files)),
            speeds=_speeds(machines, speeds),
            calendar=_calendar(begin, _texts(shifts)),
            **simple,
        )


def _texts(texts: Iterable[str] | None) -> tuple[str, ...]:
    return (texts,) if isinstance(texts, str) else tuple(map(str, texts or ()))


def _roles(given: Mapping[str, str]) -> dict[str, Role]:
    if not isinstance(given, Mapping):
        raise InputError('roles takes a mapping of names to roles, such as {"Clay in": "release"}')
    roles = {}
    for name, role in given.items():
        if str(role).lower() not in GIVEN_ROLES:
            raise InputError(f"--role: {unknown('role', role, GIVEN_ROLES)}")
        roles[str(name)] = GIVEN_ROLES[role.lower()]
    return roles


def _speeds(machines: int | None, speeds: str | Iterable[float] | None) -> tuple[float, ...]:
    if machines is not None:
        check_whole("--machines", machines, 1)
        if machines > MAX_COLUMNS:
            raise InputError(f"--machines takes at most {MAX_COLUMNS:,}")
    if speeds is None:
        return (1.0,) * (machines or 0)
    try:
        values = tuple(map(float, speeds.split(",") if isinstance(speeds, str) else speeds))
    except (TypeError, ValueError):
        values = ()
    if not values or not all(0 < speed < math.inf for speed in values):
        raise InputError(
            f"--speeds takes a number above zero for each machine, such as 1,1.5,2, not {speeds!r}"
        )
    if machines not in (None, len(values)):
        raise InputError(
            f"--machines is {machines}, but there are {len(values)} --speeds; keep one"
        )
    return values


def _calendar(begin: str | datetime | None, shifts: tuple[str, ...]) -> Calendar | None:
    if begin is None and shifts:
        raise InputError('--shifts needs the clock time of 0; give --begin "2027-01-04 06:00"')
    if begin is None:
        return None
    begin = parse_begin(begin)
    with naming("--shifts"):
        return Calendar(begin, shifts)
