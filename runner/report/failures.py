"""The failed runs of a study, grouped by their reason, with their logs and replay commands."""

import re
import shlex
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

from instances.text import printable
from runner.store import Results
from runner.store.schema import FAILED

LONGEST_TEXT = 3000  # The last characters are kept, since a traceback or a log ends with its cause.
MOST_REASONS = 50
MOST_LISTED = 100  # runs for each reason
_NUMBER = r"(0x[0-9a-f]+|[0-9]+(?:\.[0-9]+)?)"
# Such a number names a cause, and is no amount.
_CODE = r"(?i)(?:(?:status|signal|code|errno|exit)\W+|error )[0-9]+"


def failures(results: Results, runs: pl.LazyFrame) -> tuple[list[dict[str, Any]], int]:
    """Group the failed runs by algorithm, status and reason. Give the largest groups, and a count.

    Reasons that differ only in an amount form one group. A group has the error and the log of
    its first run as an example, and lists its runs.
    """
    error = pl.col("error").fill_null("").str.strip_chars().str.tail(LONGEST_TEXT)
    reason = pl.col("reason")
    kinds = (
        runs.filter(FAILED)
        .select("algorithm", "status", "run_id", "instance", "seed", error=error)
        .with_columns(reason=pl.col("error").str.extract(r"(.*)$").str.head(200))
        .sort("instance", "seed", "run_id")
        .group_by(
            "algorithm",
            "status",
            words=reason.str.replace_all(_NUMBER, "0"),
            codes=reason.str.extract_all(_CODE).list.join(" "),
        )
        .agg(
            pl.col("run_id", "error").first(),
            reasons=reason.unique(),
            runs=pl.len(),
            listed=pl.struct("instance", "seed", "run_id", "reason").head(MOST_LISTED),
        )
        .sort("runs", "algorithm", "run_id", descending=[True, False, False])
        .collect()
    )
    folder = results.folder.resolve()  # A command must work wherever it is typed.
    earlier = {entry.version_label for entry in results.design.earlier}
    shown = kinds.head(MOST_REASONS).to_dicts()
    for kind in shown:
        kind["reason"] = _shared_reason(kind["reasons"])
        kind["error"] = list(map(printable, kind["error"].splitlines()))
        for run in kind["listed"]:
            command = shlex.join(["makespan", "replay", str(folder), run["run_id"]])
            run["command"] = "" if kind["algorithm"] in earlier else command
            log = results.log_file(run["run_id"])
            run["log"] = str(folder / log.relative_to(results.folder)) if log else ""
        kind["log"] = _last_lines(Path(first)) if (first := kind["listed"][0]["log"]) else []
    return shown, kinds.height


def _shared_reason(reasons: list[str]) -> str:
    """Write `…` in place of each number in which the reasons differ."""
    parts = zip(*(re.split(_NUMBER, reason) for reason in reasons), strict=False)
    return "".join(texts[0] if len(set(texts)) == 1 else "…" for texts in parts)


def _last_lines(log: Path) -> list[str]:
    """Read the end of a log. A link is not followed, since it could put any file on the page."""
    with suppress(OSError):
        text = "" if log.is_symlink() else log.read_text("utf-8", errors="replace").rstrip()
        end = text if len(text) <= LONGEST_TEXT else f"…{text[-LONGEST_TEXT:]}"
        return [printable(line.expandtabs()) for line in end.splitlines()]
    return []
