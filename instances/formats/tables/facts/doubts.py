"""Give a caveat for each line that was read as a machine or a job, but may be something else.

The evidence comes from the numbers, so it does not depend on the language of the headings.
"""

import math
import warnings
from collections.abc import Iterator

import numpy as np

from instances.formats.caveats import Caveat
from instances.formats.messages import option, shortened
from instances.formats.options import ReadingOptions
from instances.formats.roles import Line, Role
from instances.formats.sheets import vocabulary
from instances.formats.sheets.grid import Mask
from instances.formats.tables.fact import TimesTable
from instances.formats.tables.labels import is_time, named_like_machines
from instances.formats.tables.layout.one_time import NEEDS_MACHINES
from instances.formats.tables.titles import title_rate
from instances.instance import Floats, Ints

_SAMPLE_JOBS, _MOST_MACHINES = 1000, 300
# Columns are on different scales if no other lies between them, and they differ by this factor.
# It is higher if both are named like machines.
_GAP, _GAP_OF_MACHINES = math.log(3), math.log(8)
# A difference is no chance if it holds for this share of the jobs.
_MOST_JOBS = 0.8


def report_doubts(table: TimesTable, options: ReadingOptions) -> None:
    reading, machines = table.reading, table.lines_with(Role.MACHINE)
    for line, reason in _doubtful_machines(machines, reading.times[:_SAMPLE_JOBS]):
        if not line.given and line.place not in reading.caveats:
            cure = NEEDS_MACHINES if len(machines) == 1 else _ignore_or_role(line)
            reading.caveats[line.place] = _read_as(line, "machine", reason, cure)
    for line, reason in _doubtful_jobs(table, options):
        if not line.given:
            cure = f"give {option('ignore', line.title)}"
            reading.caveats[line.place] = _read_as(line, "job", reason, cure)
    if options.cells is None and title_rate(table.titles):
        reading.caveats["title"] = Caveat(
            "The title speaks of a rate, but the cells are read as times",
            "the cells are times",
            "--cells time",
            "add a column of quantities, and give --cells rate",
        )
    _report_no_choice(table)


def _read_as(line: Line, role: str, reason: str, cure: str) -> Caveat:
    name = repr(shortened(line.label)) if line.label else line.place
    finding = f"{name[0].upper()}{name[1:]} is read as a {role}, but {reason}"
    return Caveat(finding, f"{name} is a {role}", option("role", f"{line.title}={role}"), cure)


def _ignore_or_role(line: Line) -> str:
    return f"give {option('ignore', line.title)}, or another --role"


def _doubtful_machines(machines: list[Line], times: Floats) -> Iterator[tuple[Line, str]]:
    labels = [line.label for line in machines]
    named = np.array(named_like_machines(labels), dtype=bool) | (not any(labels))
    if len(machines) == 1 and not named[0]:
        yield machines[0], "it is the only one"
    for line, is_named in zip(machines, named, strict=True):
        kinds = vocabulary.facts(line.label).keys() & {"release", "ready", "due", "constraint"}
        if not is_named and (kinds or is_time(line.label)):
            yield line, "its heading suggests something else"
    if 1 < len(machines) <= _MOST_MACHINES and len(times) > 2:
        if not labels[0] and len(times) > 3 and (np.diff(times[:, 0]) == 1).all():
            yield machines[0], "it counts the jobs"
        with warnings.catch_warnings(action="ignore"):  # The median of no numbers is NaN.
            logs = np.log(np.where((times > 0) & (times < np.inf), times, np.nan))
            found = list(_unlike_the_others(logs[np.isfinite(logs).sum(axis=1) > 1], named))
        yield from ((machines[column], reason) for column, reason in found)
        if len(times) > 3 and any(labels) and np.isin(times, (0, 1, np.inf)).all():
            yield machines[0], "all the times are 1 or 0, as if they meant yes and no"


def _unlike_the_others(logs: Floats, named: Mask) -> Iterator[tuple[int, str]]:
    """Compare the columns by the logarithms of their times, job by job."""
    scales = np.nanmedian(logs - np.nanmedian(logs, axis=1, keepdims=True), axis=0)
    columns = np.flatnonzero(np.isfinite(logs).sum(axis=0) > 1)
    if len(columns) < 2:
        return
    groups = _by_scale(columns, scales, named)
    strengths = [(named[group].sum(), len(group)) for group in groups]
    main = groups[strengths.index(max(strengths))]
    is_tie = strengths.count(max(strengths)) > 1
    for group in groups:
        reference = main if group is not main else groups[group is groups[0]] if is_tie else []
        for column in group if reference else ():
            above = logs[:, column] - np.nanmedian(logs[:, reference], axis=1)
            if abs(np.nanmean(np.sign(above))) >= 2 * _MOST_JOBS - 1:
                yield column, "its numbers are on another scale than the others"
    speeds = np.exp(-scales[columns])
    fastest, share = int(columns[speeds.argmax()]), speeds.max() / speeds.sum()
    wins = np.mean(np.nanargmin(logs, axis=1) == fastest)
    if len(columns) > 2 and wins >= _MOST_JOBS and share > (0.75 if named[fastest] else 0.5):
        yield fastest, "it would take most of the jobs"
    if named.sum() > 1:
        yield from _out_of_step(logs, named)


def _by_scale(columns: Ints, scales: Floats, named: Mask) -> list[list[int]]:
    """Sort the columns by scale, and split them at each wide gap."""
    first, *rest = sorted(columns.tolist(), key=lambda column: scales[column])
    groups = [[first]]
    for column in rest:
        last = groups[-1][-1]
        gap = _GAP_OF_MACHINES if named[column] and named[last] else _GAP
        groups += [[]] * bool(scales[column] - scales[last] > gap)
        groups[-1].append(column)
    return groups


def _out_of_step(logs: Floats, named: Mask) -> Iterator[tuple[int, str]]:
    """Find the columns that differ from the named machines far more than those do among them."""
    distances = np.nanmean(abs(logs - np.nanmedian(logs[:, named], axis=1, keepdims=True)), axis=0)
    # A named machine is part of the median, so it lies about twice as far from each other one.
    usual = 2 * np.nanmean(distances[named])
    for column in np.flatnonzero(~named & (distances > max(1.5 * usual, math.log(2.2)))):
        yield int(column), "neither its heading nor its numbers are like the others"


def _doubtful_jobs(table: TimesTable, options: ReadingOptions) -> Iterator[tuple[Line, str]]:
    jobs, times = table.job_lines, table.reading.times
    if len(jobs) > 2 and "total" in vocabulary.meanings(jobs[-1].label):
        others = times[:-1]
        if (times[-1] > np.where(others < np.inf, others, 0).max(axis=0)).all():
            yield jobs[-1], "it may be a total"
    if options.speeds and jobs and not jobs[0].label:
        # A list of numbers may start with the numbers of jobs and machines.
        top = times[:2, 0].tolist()
        if top[0] == len(jobs) - 1:
            yield jobs[0], "it may be the number of jobs"
        elif sorted(top) == sorted([len(jobs) - 2, len(options.speeds)]):
            yield from ((job, "it may be the number of jobs or machines") for job in jobs[:2])


def _report_no_choice(table: TimesTable) -> None:
    """Doubt a table in long form that has only one row for each job."""
    times, names = table.reading.times, table.lines_with(Role.MACHINE_NAMES)
    if table.is_long and len(times) > 2 and np.isfinite(times).sum() == len(times):
        line = names[0]
        if not line.given:
            table.reading.caveats[line.place] = Caveat(
                f"Each job is kept to the one machine that {shortened(line.title)!r} names for it",
                "no job may use another machine",
                option("role", f"{line.title}=machine"),
                f"give {option('ignore', line.title)} and --machines N",
            )
