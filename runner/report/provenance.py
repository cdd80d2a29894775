"""The parts of the page that list the algorithms, the hardware and the invocations."""

import json
from collections.abc import Iterator
from typing import Any

import polars as pl

from instances.text import number
from runner.report.analysis import Analysis
from runner.report.formats.table import ReportTable, plain_row
from runner.report.wording import NO_VALUE, budget


def algorithms_table(analysis: Analysis) -> ReportTable:
    rows = [
        plain_row(
            entry.label,
            entry.name if entry.builtin else "not built in",
            ", ".join(f"{key} = {_value(value)}" for key, value in entry.params.items())
            or NO_VALUE,
            budget(entry.budget)
            + (f", {entry.budget.threads} threads" if entry.budget.threads > 1 else "")
            + (f", {number(round(entry.budget.memory / 1e6))} MB" if entry.budget.memory else ""),
            str(len(entry.seeds)),
        )
        for entry in analysis.algorithms
    ]
    rows += [
        plain_row(x.label, f"published in {x.source}", *[NO_VALUE] * 3) for x in analysis.published
    ]
    return ReportTable(
        "Algorithms",
        ["label", "algorithm", "parameters", "budget", "seeds"],
        rows,
        analysis.results.design.citations,
        label_columns=4,
    )


def hardware_table(analysis: Analysis) -> ReportTable:
    machines = (
        analysis.runs.group_by("cpu", "version")
        .agg(pl.col("host").n_unique(), pl.len(), pl.col("cpu_seconds").sum())
        .sort("len", "cpu", "version", descending=True)
        .collect()
    )
    rows = [
        plain_row(
            cpu or NO_VALUE, version or NO_VALUE, f"{hosts:,}", f"{runs:,}", f"{seconds:,.1f}"
        )
        for cpu, version, hosts, runs, seconds in machines.rows()
    ]
    return ReportTable(
        "Hardware", ["CPU", "version", "hosts", "runs", "CPU seconds"], rows, label_columns=2
    )


def invocations(analysis: Analysis) -> list[list[tuple[str, str]]]:
    """Describe each invocation of the study as names and values, the latest first."""
    return [list(_facts(invocation)) for invocation in reversed(analysis.results.invocations)]


def _facts(invocation: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for name, value in invocation.items():
        if isinstance(value, dict):
            value = ", ".join(f"{key} {item}" for key, item in value.items())
        elif isinstance(value, list):
            value = " ".join(map(str, value))
        yield name.replace("_", " "), str(value)


def _value(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)
