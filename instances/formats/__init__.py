"""Instances in files: the benchmark formats, JSON, and tables as people save them."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from instances.formats.json_file import read_json, write_json
from instances.formats.options import Options
from instances.formats.plain import write_plain
from instances.formats.sized import read_sized
from instances.formats.source import decode, load, naming
from instances.errors import InputError
from instances.instance import Instance

__all__ = ["read", "read_explained", "write"]


def read(path, jobs_in=None, sheet=None, **options) -> Instance:
    return read_explained(path, jobs_in, sheet, **options)[0]


def read_explained(path, jobs_in=None, sheet=None, *, zero=None, cells=None, ignore=(), setups=None):
    options = Options(jobs_in, sheet, zero, cells)
    with naming(path):
        text = decode(load(Path(path)), None, [])
        r = read_json(text, options) if text.lstrip()[0] in "{[" else read_sized(text, options)
        if r is None:
            raise InputError("the format is not known")
        instance = Instance(r.times, r.setups, jobs=r.jobs, machines=r.machines, name=Path(path).name)
        return instance, r.explain()


def write(instance: Instance, path: str | PathLike[str]) -> None:
    (write_json if Path(path).suffix == ".json" else write_plain)(instance, Path(path))
