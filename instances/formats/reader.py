"""Read an instance from a file, with the reader that fits its content."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import numpy as np

from instances.errors import InputError, unknown
from instances.formats.benchmarks import read_benchmark
from instances.formats.files import load
from instances.formats.json_file import is_json, read_json
from instances.formats.messages import naming
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading
from instances.formats.sheets.encodings import decode
from instances.formats.sheets.workbook import is_workbook
from instances.formats.tables import read_text_table, read_workbook
from instances.formats.tables.setups import read_setups
from instances.formats.tables.setups.target import SetupTarget
from instances.instance import Instance

File = str | PathLike[str]


def read(
    path: File,
    jobs_in: str | None = None,
    sheet: str | None = None,
    *,
    zero: str | None = None,
    cells: str | None = None,
    ignore: Iterable[str] = (),
    keep: Iterable[str] = (),
    setups: File | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read an instance, or raise `InputError` with the cause and what to do about it.

    jobs_in:  "rows" or "columns", if the labels do not show which side has the jobs.
    sheet:    the sheet of a workbook that has several tables.
    zero:     "time" or "ineligible": what a zero in a table means.
    cells:    "time", "unit-time" or "rate": what the cells mean beside a quantity.
    ignore:   rows or columns to leave out, by label or as "row 9" or "column D".
    keep:     jobs or machines that are ignored for their labels, such as "Index" or "Color".
    setups:   a file of setup times.
    decimal:  "point" or "comma", if 1,200 could be read either way.
    encoding: the encoding of a text file, if its names are shown with wrong letters.
    """
    options = ReadingOptions(
        jobs_in, sheet, zero, cells, decimal, encoding, _names(ignore), _names(keep)
    )
    return _read(Path(path), options, setups)[0]


def read_explained(
    path: File,
    jobs_in: str | None = None,
    sheet: str | None = None,
    *,
    ignore: Iterable[str] = (),
    keep: Iterable[str] = (),
    setups: File | None = None,
    **options: str | None,
) -> tuple[Instance, str]:
    """Read an instance as `read` does, and also return a line that says how it was read."""
    chosen = ReadingOptions(jobs_in, sheet, ignore=_names(ignore), keep=_names(keep), **options)
    return _read(Path(path), chosen, setups)


def _names(names: Iterable[str] | None) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(map(str, names or ()))


def _read(path: Path, options: ReadingOptions, setups: File | None) -> tuple[Instance, str]:
    with naming(path):
        reading = _read_content(load(path), options)
        instance = reading.instance(path.name)
        _check_kept(reading, instance, options)
        if setups is not None and "setups" in reading.optional:
            raise InputError("it has setups of its own; leave out --setups")
    if setups is not None:
        with naming(setups):
            same_file = Path(setups).exists() and path.samefile(setups)
            target = SetupTarget(instance, reading.unit, options, reading.notes, reading.ignored)
            times_sheet = reading.sheet if same_file else None
            reading.optional["setups"] = read_setups(Path(setups), target, times_sheet)
            instance = reading.instance(path.name)
        if same_file:
            reading.ignored_sheets = []
    return instance, reading.explain()


def _read_content(data: bytes, options: ReadingOptions) -> Reading:
    if is_workbook(data):
        return read_workbook(data, options)
    notes: list[str] = []
    text = decode(data, options.encoding, notes)
    if options.sheet is not None:
        notes.append("--sheet does not apply to a text file")
    if reading := read_json(text, options) if is_json(text) else read_benchmark(text, options):
        _apply_options(reading, options)
    else:
        reading = read_text_table(text, options)
    reading.notes += notes
    return reading


def _apply_options(reading: Reading, options: ReadingOptions) -> None:
    """Apply or refuse the options that are meant for tables, in JSON or a benchmark file."""
    if options.cells not in (None, "time"):
        raise InputError(f"--cells {options.cells} needs a table with a quantity for each job")
    if options.ignore:
        raise InputError("--ignore applies only to the rows and columns of a table with labels")
    if options.zero == "ineligible":
        reading.times = np.where(reading.times == 0, np.inf, reading.times)
        reading.notes.append("zeros read as cannot run")


def _check_kept(reading: Reading, instance: Instance, options: ReadingOptions) -> None:
    """Refuse a name in `--keep` that did not become a job or a machine."""
    for name in options.keep:
        if name not in instance.jobs and name not in instance.machines:
            raise InputError(f"--keep: {unknown('ignored label', name, reading.ignored)}")
