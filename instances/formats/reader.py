"""Read an instance from a file, with the reader that fits its content."""

import warnings
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from instances.errors import InputError, unknown
from instances.formats.benchmarks import read_benchmark
from instances.formats.caveats import CaveatWarning
from instances.formats.diagonal import apply_diagonal
from instances.formats.explanation import as_line
from instances.formats.files import load
from instances.formats.json_file import is_json, read_json
from instances.formats.messages import naming
from instances.formats.options import File, ReadingOptions
from instances.formats.result import Reading
from instances.formats.sheets.encodings import decode
from instances.formats.sheets.workbook import Workbook, is_workbook
from instances.formats.tables import read_text_table, read_workbook
from instances.formats.tables.setups import add_setups
from instances.formats.tables.sheet_choice import matching_sheets
from instances.formats.units import UNIT_OF_SYMBOL
from instances.instance import Instance
from instances.text import printable


def read(
    path: File,
    jobs_in: str | None = None,
    sheet: str | None = None,
    *,
    zero: str | None = None,
    cells: str | None = None,
    ignore: Iterable[str] = (),
    keep: Iterable[str] = (),
    roles: Mapping[str, str] | None = None,
    machines: int | None = None,
    speeds: str | Iterable[float] | None = None,
    setups: File | Iterable[File] | None = None,
    diagonal: str | None = None,
    unit: str | None = None,
    begin: str | datetime | None = None,
    shifts: str | Iterable[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read an instance, or raise `InputError` with the cause and what to do about it.

    Whatever could change the makespan and was left out or guessed gives a `UserWarning`.

    jobs_in:  "rows" or "columns", if the labels do not show which side has the jobs.
    sheet:    the sheet of a workbook that has several tables.
    zero:     "time" or "ineligible": what a zero in a table means.
    cells:    "time", "unit-time" or "rate": what the cells mean beside a quantity.
    ignore:   rows, columns or sheets to leave out, by label or as "row 9" or "column D".
    keep:     jobs or machines that are ignored for their labels, such as "Index" or "Color".
    roles:    the role of some rows or columns, such as {"Clay in": "release"}.
    machines: the number of identical machines, if the table has one time for each job.
    speeds:   the speed of each machine, if the table has the work of each job.
    setups:   a file of setup times, or several.
    diagonal: "first" or "ignore": whether a setup table's diagonal holds the first setups.
    unit:     "s", "min", "h" or "d": the instance's unit, and that of times that state none.
    begin:    the clock time of 0, which dates in the table need.
    shifts:   the working hours, such as "Mon-Fri 06:00-22:00".
    decimal:  "point" or "comma", if 1,200 could be read either way.
    encoding: the encoding of a text file, if its names are shown with wrong letters.
    """
    options = {name: value for name, value in locals().items() if name != "path"}
    instance, reading = read_with_record(Path(path), ReadingOptions.of(**options))
    for caveat in reading.caveats.values():
        warnings.warn(f"{printable(str(path))}: {caveat}", CaveatWarning, stacklevel=2)
    return instance


def read_explained(
    path: File, jobs_in: str | None = None, sheet: str | None = None, **options: Any
) -> tuple[Instance, str]:
    """Read an instance as `read` does. Also return a line that says how, with any caveats."""
    checked = ReadingOptions.of(jobs_in=jobs_in, sheet=sheet, **options)
    instance, reading = read_with_record(Path(path), checked)
    return instance, "; caveat: ".join([as_line(reading), *map(str, reading.caveats.values())])


def read_with_record(
    path: Path, options: ReadingOptions, name: str = ""
) -> tuple[Instance, Reading]:
    """Read an instance. Also return all that was found in its file, and how it was read."""
    with naming(path):
        reading = _read_content(load(path), options)
        instance = reading.instance(name or path.name)
        _check_kept(reading, instance, options)
    if options.setups or reading.job_setups is not None:
        add_setups(reading, instance, path, options)
        instance = reading.instance(instance.name)
    if options.calendar and reading.unit is None:
        with naming(path):
            raise InputError("--begin needs the unit of the times; give --unit s, min, h or d")
    reading.calendar = options.calendar
    return instance, reading


def find_sheets(path: Path, patterns: Iterable[str]) -> list[str]:
    """List the sheets that are named, and the sheets of times that match a pattern like `Week *`.

    A text file has none.
    """
    with naming(path):
        if not is_workbook(data := load(path)):
            return []
        book = Workbook(data)
        return list(
            dict.fromkeys(x for pattern in patterns for x in matching_sheets(book, pattern))
        )


def _read_content(data: bytes, options: ReadingOptions) -> Reading:
    if is_workbook(data):
        return read_workbook(Workbook(data), options)
    notes: list[str] = []
    text = decode(data, options.encoding, notes)
    if options.sheet is not None:
        notes.append("--sheet does not apply to a text file")
    reading = read_json(text, options) if is_json(text) else read_benchmark(text, options)
    if reading is None:
        reading = read_text_table(text, options)
    elif not reading.lines:
        _apply_options(reading, options)
    reading.notes += notes
    return reading


def _apply_options(reading: Reading, options: ReadingOptions) -> None:
    """Apply or refuse the options that are meant for tables, in JSON or a benchmark file."""
    if options.cells not in (None, "time"):
        raise InputError(f"--cells {options.cells} needs a table with a quantity for each job")
    if set(options.ignore) - set(reading.ignored_keys) or options.roles:
        raise InputError("--ignore and --role apply only to the rows and columns of a table")
    if options.speeds:
        raise InputError("the file states its machines; leave out --machines and --speeds")
    if options.zero == "ineligible":
        reading.times = np.where(reading.times == 0, np.inf, reading.times)
        reading.notes.append("zeros read as cannot run")
    if "setups" in reading.optional:
        diagonal = reading.optional["setups"].diagonal(axis1=1, axis2=2)
        apply_diagonal(reading, diagonal, options.diagonal or reading.diagonal)
    reading.unit = UNIT_OF_SYMBOL.get(options.unit or "")


def _check_kept(reading: Reading, instance: Instance, options: ReadingOptions) -> None:
    """Refuse a name in `--keep` that did not become a job or a machine."""
    for name in options.keep:
        if name not in instance.jobs and name not in instance.machines:
            raise InputError(f"--keep: {unknown('ignored label', name, reading.ignored)}")
