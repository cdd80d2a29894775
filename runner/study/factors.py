"""Factors: the properties of instances by which a report can group them."""

import json
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from instances.errors import InputError
from instances.text import printable
from runner.study.naming import as_text

# A factor becomes a column of a report, so it may not be named like one of the others. Columns
# that came later, such as `value`, are not listed: a study may already have a factor of that name.
RESERVED = {
    *("run_id", "instance", "group", "n_jobs", "n_machines", "algorithm", "params", "seed"),
    *("time_limit", "generation_limit", "status", "stop", "makespan", "schedule", "late_makespan"),
    *("lower_bound", "optimal", "generations", "seconds", "cpu_seconds", "seconds_to_best"),
    *("peak_memory_mb", "trace", "error", "host", "cpu", "version", "started_at", "threads"),
    *("size", "source", "instances", "runs", "failed", "missing", "mean_makespan", "reference"),
    *("reference_kind", "gap", "rpd", "gap_to_bound", "best_makespan", "spread"),
    *("optima_found", "optima_proven", "proof"),
}


def check_names(names: Iterable[str]) -> None:
    for name in names:
        if name in RESERVED or not re.fullmatch(r"[^\W\d][\w-]*", name):
            raise InputError(
                f"a factor cannot be named {name!r}; choose a word that is not a column of the "
                "runs or of a report"
            )


def encoded(levels: Mapping[str, Any]) -> str | None:
    """Write an instance's levels as the JSON that is stored. A level is a number or a text."""
    plain = {
        name: level if type(level) in (int, float) else printable(as_text(level))
        for name, level in levels.items()
    }
    return json.dumps(plain, ensure_ascii=False) if plain else None


def levels_in_name(pattern: str, name: str) -> dict[str, Any]:
    """Match a file's name with a pattern such as `I_{}_{setup_max}.txt`, and return the levels."""
    parts = re.split(r"\{([^{}]*)\}", unicodedata.normalize("NFC", pattern))
    factors = [factor for factor in parts[1::2] if factor]
    check_names(factors)
    if not factors or len(set(factors)) < len(factors):
        raise InputError("factors: name each factor once in braces, as in 'I_{}_{kind}.txt'")
    pieces = [
        ("(.+?)" if factor else ".+?") + re.escape(after)
        for factor, after in zip(parts[1::2], parts[2::2], strict=True)
    ]
    # The first place at which a piece fits is always the best, so an atomic group keeps it. Trying
    # the others would take exponential time.
    expression = re.escape(parts[0]) + "".join(f"(?>{x})" for x in pieces[:-1]) + pieces[-1]
    match = re.fullmatch(expression, unicodedata.normalize("NFC", name))
    if match is None:
        raise InputError(
            f"the name {name!r} does not fit factors = {pattern!r}; correct one of them"
        )
    return dict(zip(factors, map(_level, match.groups()), strict=True))


def _level(text: str) -> int | float | str:
    if re.fullmatch(r"[0-9]{1,15}", text):
        return int(text)
    return float(text) if re.fullmatch(r"[0-9]{1,15}\.[0-9]+", text) else text
