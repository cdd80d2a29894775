"""Writes a folder's instances and their best schedules as text files, for other people to check."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from instances.drafts import draft_of
from instances.errors import InputError
from instances.formats.plain import plain_lines
from instances.text import number, printable
from runner.store.layout import MANIFEST
from runner.store.lookup import stored_instance
from runner.store.results import Results
from runner.store.schema import FAILED, among
from runner.study.design import StudyInstance, fingerprint

# A later export replaces a schedule only if its file starts with these words.
_MARK = "# makespan export:"
_LONGEST_NAME = 100  # in bytes


class Exported(NamedTuple):
    instances: int
    schedules: int
    others: list[Path]  # the files that were there before, and are no part of this export


def export_folder(results: Results, out: Path) -> Exported:
    """Write `instances/` and `schedules/`. If a file is in the way, nothing is written."""
    if (out / MANIFEST).exists():
        raise InputError(f"{out} is a results folder; export to a new folder")
    best, paths = _best_runs(results), _paths(results.design.instances)
    instances = {out / "instances" / path: known for known, path in paths.items()}
    schedules = {
        out / "schedules" / path: best[known.group, known.name]
        for known, path in paths.items()
        if (known.group, known.name) in best
    }

    def plain(path: Path) -> Iterable[str]:
        return plain_lines(stored_instance(results, instances[path]))

    def is_ours(path: Path) -> bool:
        text = path.read_text("utf-8", "replace")
        return text == "".join(plain(path)) if path in instances else text.startswith(_MARK)

    for path in *instances, *schedules:
        if path.is_symlink() or (path.exists() and not is_ours(path)):
            raise InputError(f"{path} exists and has other content; export to a new folder")
    for path in instances:
        _write(path, plain(path))
    for path, run in schedules.items():
        _write(path, _schedule_lines(run, results.design.objective))
    found = (path for part in ("instances", "schedules") for path in (out / part).rglob("*.txt"))
    others = sorted(path for path in found if path not in instances and path not in schedules)
    return Exported(len(instances), len(schedules), others)


def _best_runs(results: Results) -> dict[tuple[str, str], dict[str, Any]]:
    """Find each instance's best run. As in a report, a failed run does not count."""
    first = pl.col("run_id").sort_by("value", "algorithm", "seed").first()
    valid = results.runs().filter(~FAILED, pl.col("value").is_not_null())
    ids = valid.group_by("group", "instance").agg(first).collect()["run_id"]
    columns = "group", "instance", "value", "algorithm", "seed", "run_id", "schedule"
    runs = results.runs().filter(among(ids)).select(columns).collect()
    return {(run["group"], run["instance"]): run for run in runs.iter_rows(named=True)}


def _schedule_lines(run: dict[str, Any], objective: str) -> list[str]:
    """Say where a schedule comes from, and then write it as a user's program prints it."""
    origin = "{instance} of {group}, by {algorithm} with seed {seed}, run {run_id}".format(**run)
    comment = printable(f"{_MARK} {objective} {number(run['value'])} on {origin}")
    return [f"{comment}\n", f"schedule {run['schedule']}\n"]


def _write(path: Path, lines: Iterable[str]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with draft_of(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(lines)


def _paths(instances: Iterable[StudyInstance]) -> dict[StudyInstance, Path]:
    """Give each instance the path `GROUP/NAME.txt`."""
    groups = defaultdict(list)
    for known in instances:
        groups[known.group].append(known)
    return {
        known: Path(folder, f"{stem}.txt")
        for folder, members in zip(_file_names(list(groups)), groups.values(), strict=True)
        for stem, known in zip(_file_names([x.name for x in members]), members, strict=True)
    }


def _file_names(names: list[str]) -> list[str]:
    """Make names safe. Those that some file system would then confuse get a hash at their end."""
    safe = list(map(_safe_name, names))
    folded = [unicodedata.normalize("NFKD", name.upper().casefold()) for name in safe]
    counts = Counter(folded)
    return [
        stem if counts[key] == 1 else f"{stem}~{fingerprint(name)[:12]}"
        for name, stem, key in zip(names, safe, folded, strict=True)
    ]


def _safe_name(name: str) -> str:
    """Keep the characters that Linux, macOS, Windows and their shells all take as they are."""
    name = re.sub(r"[^\w.,=+-]+", "_", unicodedata.normalize("NFKC", name.removesuffix(".txt")))
    name = name.encode()[:_LONGEST_NAME].decode(errors="ignore").strip("._-")
    is_device = re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", name)
    return f"_{name}" if is_device or not name else name
