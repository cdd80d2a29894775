"""The failed runs of a study, grouped by their reason, with their logs and replay commands."""

import re
import shlex
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

from instances.text import printable
from runner.report.analysis import Analysis
from runner.store.layout import LOGS
from runner.store.schema import FAILED
from runner.store.shards import shard_folders

LONGEST_TEXT = 3000  # The last characters are kept, since a traceback or a log ends with its cause.
MOST_REASONS = 50
MOST_LISTED = 100  # runs for each reason
_NUMBER = r"(0x[0-9a-f]+|[0-9]+(?:\.[0-9]+)?)"
# Such a number names a cause, and is no amount.
_CODE = r"(?i)(?:(?:status|signal|code|errno|exit)\W+|error )[0-9]+"


def failures(analysis: Analysis) -> tuple[list[dict[str, Any]], int]:
    """Group the failed runs by algorithm, status and reason. Give the largest groups, and a count.

    Reasons that differ only in an amount form one group. A group has the error and the log of
    its first run as an example, and lists its runs.
    """
    error = pl.col("error").fill_null("").str.strip_chars().str.tail(LONGEST_TEXT)
    reason = pl.col("reason")
    kinds = (
        analysis.runs.filter(FAILED)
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
    folder = analysis.results.folder.resolve()  # A command must work wherever it is typed.
    logs = _logs(folder) if kinds.height else {}
    earlier = {entry.version_label for entry in analysis.results.design.earlier}
    shown = kinds.head(MOST_REASONS).to_dicts()
    for kind in shown:
        kind["reason"] = _shared_reason(kind["reasons"])
        kind["error"] = list(map(printable, kind["error"].splitlines()))
        kind["log"] = _last_lines(logs[kind["run_id"]]) if kind["run_id"] in logs else []
        for run in kind["listed"]:
            command = shlex.join(["makespan", "replay", str(folder), run["run_id"]])
            run["command"] = "" if kind["algorithm"] in earlier else command
            run["log"] = str(logs.get(run["run_id"], ""))
    return shown, kinds.height


def _shared_reason(reasons: list[str]) -> str:
    """Write `…` in place of each number in which the reasons differ."""
    parts = zip(*(re.split(_NUMBER, reason) for reason in reasons), strict=False)
    return "".join(texts[0] if len(set(texts)) == 1 else "…" for texts in parts)


def _logs(folder: Path) -> dict[str, Path]:
    """Find each run's log, by the run's id. It may still be in a shard."""
    places = [*shard_folders(folder), folder]
    return {path.stem: path for place in places for path in (place / LOGS).glob("*.log")}


def _last_lines(log: Path) -> list[str]:
    """Read the end of a log. A link is not followed, since it could put any file on the page."""
    with suppress(OSError):
        text = "" if log.is_symlink() else log.read_text("utf-8", errors="replace").rstrip()
        end = text if len(text) <= LONGEST_TEXT else f"…{text[-LONGEST_TEXT:]}"
        return [printable(line.expandtabs()) for line in end.splitlines()]
    return []
