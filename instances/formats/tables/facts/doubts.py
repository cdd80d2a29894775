"""Give a caveat for each line that was read as a machine or a job, but may be something else.

Most of the evidence comes from the numbers and from series of names, which are in no language.
"""

import math
import warnings
from collections.abc import Iterator
from itertools import chain, takewhile

import numpy as np

from instances.formats.caveats import Caveat
from instances.formats.messages import option, shortened
from instances.formats.options import ReadingOptions
from instances.formats.roles import Line, Role
from instances.formats.sheets import vocabulary
from instances.formats.sheets.grid import Mask
from instances.formats.tables.fact import TimesTable
from instances.formats.tables.labels import named_like_machines, series_of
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
    by_numbers = _doubts_by_numbers(machines, reading.times[:_SAMPLE_JOBS])
    flags = [] if options.speeds else table.lines_with(Role.ELIGIBLE)
    for line, reason in chain(by_numbers, _doubts_by_heading(machines or flags)):
        if not line.given and line.place not in reading.caveats:
            cure = NEEDS_MACHINES if len(machines) == 1 else _ignore_or_role(line)
            reading.caveats[line.place] = _read_as(line, "machine", reason, cure)
    for line, reason in _doubtful_jobs(table, options):
        if not line.given:
            reading.caveats[line.place] = _read_as(line, "job", reason, _ignore_or_role(line))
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


def _doubts_by_heading(machines: list[Line]) -> Iterator[tuple[Line, str]]:
    labels = [line.label for line in machines]
    named, series = named_like_machines(labels), [series_of(label) for label in labels]
    if len(machines) == 1 and labels[0] and not named[0]:
        yield machines[0], "it is the only one"
    numbered = {x for x, label in zip(series, labels, strict=True) if vocabulary.stem(label)}
    odd = [line for line, x in zip(machines, series, strict=True) if x not in numbered]
    # Beside `Mill 1` and `Mill 2` a machine may have any name, but hardly beside `M1` and `M2`.
    is_plain = all(x in ("m", "p") or vocabulary.meanings(x or "") == {"machine"} for x in numbered)
    breaks_series = is_plain and len(machines) - len(odd) > 1
    for line, is_named, own in zip(machines, named, series, strict=True):
        meanings = vocabulary.meanings(line.label)
        if (own in ("s", "r", "d") and "p" in series) or line.label in ("s", "s_j", "sj", "s_i"):
            yield line, "its letter may stand for a setup or a date"
        if is_named and own != "?":
            continue
        if vocabulary.facts(line.label).keys() & {"release", "ready", "due", "timing"}:
            yield line, "its heading speaks of a date or a change"
        if breaks_series and line in odd and not meanings & {"machine", "machine_kind"}:
            yield line, "it is not named like the others"


def _doubts_by_numbers(machines: list[Line], times: Floats) -> Iterator[tuple[Line, str]]:
    labels = [line.label for line in machines]
    if not (1 < len(machines) <= _MOST_MACHINES and len(times) > 1):
        return
    if not labels[0] and len(times) > 3 and np.array_equal(times[1:, 0], times[:-1, 0] + 1):
        yield machines[0], "it counts the jobs"
    if len(times) > 3 and any(labels) and np.isin(times, (0, 1, np.inf)).all():
        yield machines[0], "all the times are 1 or 0, as if they meant yes and no"
    named = np.array(named_like_machines(labels), dtype=bool) | (not any(labels))
    by_word = np.array([named_like_machines([label])[0] for label in labels])
    if by_word.sum() > max(1, len(labels) // 2):
        named = by_word  # `Tol 1` and `Tol 2` are a series, but the machines are called machines.
    logs = np.log(np.where((times > 0) & (times < np.inf), times, np.nan))
    logs = logs[np.isfinite(logs).sum(axis=1) > 1]
    columns = np.flatnonzero(np.isfinite(logs).sum(axis=0) > 1)
    if len(columns) > 1:
        with warnings.catch_warnings(action="ignore"):  # The median of no numbers is NaN.
            found = list(_unlike_the_others(logs, columns, named))
        yield from ((machines[column], reason) for column, reason in found)


def _unlike_the_others(logs: Floats, columns: Ints, named: Mask) -> Iterator[tuple[int, str]]:
    """Compare some columns by the logarithms of their times, job by job."""
    scales = np.nanmedian(logs - np.nanmedian(logs, axis=1, keepdims=True), axis=0)
    # Among very few jobs, chance alone gives large differences.
    groups = _by_scale(columns, scales, named | (len(logs) < 3))
    # The real machines are the group with the most names of machines, or else the largest.
    groups.sort(key=lambda group: (named[group].sum(), len(group)), reverse=True)
    comparisons = [(group, groups[0]) for group in groups[1:]]
    if len({(named[group].sum(), len(group)) for group in groups[:2]}) < len(groups[:2]):
        comparisons.append((groups[0], groups[1]))
    for group, reference in comparisons:
        for column in group:
            above = logs[:, column] - np.nanmedian(logs[:, reference], axis=1)
            if abs(np.nanmean(np.sign(above))) >= 2 * _MOST_JOBS - 1:
                yield column, "its numbers are on another scale than the others"
    speeds = np.exp(-scales[columns])
    fastest, share = int(columns[speeds.argmax()]), speeds.max() / speeds.sum()
    wins = np.mean(np.nanargmin(logs, axis=1) == fastest)
    is_most = share > (0.75 if named[fastest] else 0.5)
    if len(columns) > 2 and len(logs) > 2 and wins >= _MOST_JOBS and is_most:
        yield fastest, "it would take most of the jobs"


def _by_scale(columns: Ints, scales: Floats, named: Mask) -> list[list[int]]:
    """Sort the columns by scale, and split them at each wide gap."""
    first, *rest = sorted(columns.tolist(), key=lambda column: scales[column])
    groups = [[first]]
    for column in rest:
        last = groups[-1][-1]
        gap = _GAP_OF_MACHINES if named[column] and named[last] else _GAP
        if scales[column] - scales[last] > gap:
            groups.append([])
        groups[-1].append(column)
    return groups


def _doubtful_jobs(table: TimesTable, options: ReadingOptions) -> Iterator[tuple[Line, str]]:
    jobs, times = table.job_lines, table.reading.times
    if len(jobs) > 2 and "total" in vocabulary.meanings(jobs[-1].label):
        others = times[:-1]
        if (times[-1] > np.where(others < np.inf, others, 0).max(axis=0)).all():
            yield jobs[-1], "it may be a total"
    # A row about the machines comes last, and is not named as the jobs before it are.
    is_series = (
        len(jobs) > 3 and all(map(_has_digit, jobs[:-3] or jobs[:-1])) and _has_digit(jobs[2])
    )
    for job in takewhile(lambda job: not _has_digit(job), reversed(jobs[2:][-3:])):
        kinds, meanings = vocabulary.facts(job.label), vocabulary.meanings(job.label)
        speaks_of_time = any("unknown" not in kinds.get(x, {"unknown"}) for x in ("start", "idle"))
        speaks_of_time |= "timing" in kinds and "job" not in meanings
        if is_series or speaks_of_time or "machine" in meanings:
            yield job, "it may say something about the machines"
    if len(jobs) == 1 and not jobs[0].label and times.size > 3:
        yield jobs[0], "it may list one time for each job, which needs --machines"
    if options.speeds and jobs and not jobs[0].label:
        # A list of numbers may start with the numbers of jobs and machines.
        top = times[:2, 0].tolist()
        if top[0] == len(jobs) - 1:
            yield jobs[0], "it may be the number of jobs"
        elif sorted(top) == sorted([len(jobs) - 2, len(options.speeds)]):
            yield from ((job, "it may be the number of jobs or machines") for job in jobs[:2])


def _has_digit(line: Line) -> bool:
    return any(character.isdigit() for character in line.label)


def _report_no_choice(table: TimesTable) -> None:
    """Doubt a table in long form that has only one row for each job."""
    times, names = table.reading.times, table.lines_with(Role.MACHINE_NAMES)
    if table.is_long and len(times) > 2 and np.isfinite(times).sum() == len(times):
        line = names[0]
        if not line.given:
            table.reading.caveats[line.place] = Caveat(
                f"Each job may run only on the machine that {shortened(line.title)!r} names for it",
                "no job may use another machine",
                option("role", f"{line.title}=machine"),
                f"give {option('ignore', line.title)} and --machines N",
            )
