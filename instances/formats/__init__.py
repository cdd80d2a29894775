"""Instances in files: the benchmark formats, JSON, and tables as people save them.

A file is known by its content. A table passes through one module for each question:

    source, delimited, workbook   bytes to a grid of cells
    header, table                 where the table is
    sides, extras, layout         which side has the jobs, and what is neither job nor machine
    cells, amounts, meaning       what the cells say
    wide_form, long_form          the forms that a table of times takes
    setups, setup_table           the same for setups
"""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import numpy as np

from instances.errors import InputError, unknown
from instances.formats.json_file import is_json, read_json
from instances.formats.options import Options
from instances.formats.reading import Reading
from instances.formats.setup_table import Shop
from instances.formats.setups import read_setups
from instances.formats.sized import read_sized
from instances.formats.source import decode, load, naming
from instances.formats.tables import read_text_table, read_workbook
from instances.formats.workbook import is_workbook
from instances.formats.writing import write
from instances.instance import Instance

__all__ = ["read", "read_explained", "write"]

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
    """Read an instance, or raise `InputError` with the cause and the option that settles it.

    jobs_in:  "rows" or "columns", where the labels do not tell.
    sheet:    the sheet of a workbook that has several tables.
    zero:     "time" or "ineligible": what a zero in a table means.
    cells:    "time", "unit-time" or "rate": what the cells mean beside a quantity.
    ignore:   rows or columns to leave out, by label or as "row 9" or "column D".
    keep:     jobs or machines whose labels look like figures, such as "Index" or "Color".
    setups:   a file of setup times.
    decimal:  "point" or "comma", where 1,200 could be read either way.
    encoding: the encoding of a text file, where names come out garbled.
    """
    options = Options(jobs_in, sheet, zero, cells, decimal, encoding, _names(ignore), _names(keep))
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
    """As `read`, and also a line that says how the file was read."""
    chosen = Options(jobs_in, sheet, ignore=_names(ignore), keep=_names(keep), **options)
    return _read(Path(path), chosen, setups)


def _names(names: Iterable[str] | None) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(map(str, names or ()))


def _read(path: Path, options: Options, setups: File | None) -> tuple[Instance, str]:
    with naming(path):
        reading = _read_times(load(path), options)
        instance = _instance(reading, path)
        _check_kept(reading, instance, options)
        if setups is not None and reading.setups is not None:
            raise InputError("it has setups of its own; leave out --setups")
    if setups is not None:
        with naming(setups):
            same_file = Path(setups).exists() and path.samefile(setups)
            shop = Shop(instance, reading.unit, options, reading.notes, reading.ignored)
            reading.setups = read_setups(Path(setups), shop, reading.sheet if same_file else None)
            instance = _instance(reading, path)
        if same_file:
            reading.ignored = [name for name in reading.ignored if not name.startswith("sheet '")]
    elif reading.setups is not None:
        reading.notes.append("with setups")
    return instance, reading.explain()


def _read_times(data: bytes, options: Options) -> Reading:
    if is_workbook(data):
        return read_workbook(data, options)
    notes: list[str] = []
    text = decode(data, options.encoding, notes)
    if options.sheet is not None:
        notes.append("--sheet does not apply to a text file")
    if reading := read_json(text, options) if is_json(text) else read_sized(text, options):
        _apply_options(reading, options)
    else:
        reading = read_text_table(text, options)
    reading.notes += notes
    return reading


def _apply_options(reading: Reading, options: Options) -> None:
    """The options of tables, for a format that holds nothing but times."""
    if options.cells not in (None, "time"):
        raise InputError(f"--cells {options.cells} needs a table with a quantity for each job")
    if options.ignore:
        raise InputError("--ignore leaves out rows and columns of a table with labels only")
    if options.zero == "ineligible":
        reading.times = np.where(reading.times == 0, np.inf, reading.times)
        reading.notes.append("zeros read as cannot run")


def _check_kept(reading: Reading, instance: Instance, options: Options) -> None:
    for name in options.keep:
        if name not in instance.jobs and name not in instance.machines:
            raise InputError(f"--keep: {unknown('ignored label', name, reading.ignored)}")


def _instance(reading: Reading, path: Path) -> Instance:
    return Instance(
        reading.times, reading.setups, jobs=reading.jobs, machines=reading.machines, name=path.name
    )
