"""The options with which a user says how to read a file."""

from dataclasses import dataclass

from instances.errors import InputError

CHOICES = {
    "jobs_in": ("rows", "columns"),
    "zero": ("time", "ineligible"),
    "cells": ("time", "unit-time", "rate"),
    "decimal": ("point", "comma"),
}


@dataclass(frozen=True)
class ReadingOptions:
    """The reading options. `read` describes each of them."""

    jobs_in: str | None = None
    sheet: str | None = None
    zero: str | None = None
    cells: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    ignore: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            value = getattr(self, name)
            if value is not None and value not in choices:
                raise InputError(
                    f"--{name.replace('_', '-')} takes {' or '.join(choices)}, not {value!r}"
                )
