"""A list of best-known makespans: columns `instance`, `best_known` and, if known, `optimal`."""

import csv
import io
from os import PathLike
from pathlib import Path

from instances.formats.source import decode, load, naming


def read_best_known(path: str | PathLike[str]) -> dict[str, tuple[float, bool]]:
    """Each listed instance's best-known makespan, and whether it is proven optimal."""
    with naming(path):
        listed = {}
        for row in csv.DictReader(io.StringIO(decode(load(Path(path)), None, []))):
            listed[row["instance"]] = (float(row["best_known"]), row.get("optimal") == "true")
        return listed
