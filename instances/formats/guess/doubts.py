"""An outlier is a question: doubt each machine or job that may be something else.

Most of the evidence comes from the numbers and from series of names, which are in no language.
"""

import math
import re
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from instances.formats.cells.grid import Grid, Mask
from instances.formats.cells.values import Flag
from instances.formats.guess.draft import Draft, rough_numbers
from instances.formats.guess.labels import MACHINE, named_like_machines, series_of
from instances.formats.guess.machines import mark_for_yes, names_other_jobs
from instances.formats.guess.units import title_rate, unit_of
from instances.formats.guess.vocabulary import speaks_of_work, stem, words
from instances.formats.layout import Doubt, Line, Role
from instances.formats.messages import NEEDS_MACHINES
from instances.formats.spelling import where
from instances.instance import Floats, Ints

SAMPLE_JOBS, _MOST_MACHINES = 1000, 300
# Lines are on different scales if no other lies between them, and they differ by this factor.
# It is higher if their names do not set them apart.
_GAP, _GAP_OF_ALIKE = math.log(3), math.log(8)
# A difference is no chance if it holds for this share of the jobs.
_MOST_JOBS = 0.8
_PADDING = "the rows end in runs of zeros, which look like padding"


def doubt_machines(draft: Draft) -> None:
    options, machines = draft.options, draft.with_role(Role.MACHINE)
    flags, times = draft.with_role(Role.ELIGIBLE), draft.with_role(Role.TIME)
    assert draft.times is not None
    found: list[tuple[Line, Doubt]] = []
    if flags and mark_for_yes(draft) is Flag.CROSS and not any(line.given for line in flags):
        reason = "an x is read as 'can run the job', and a blank as 'cannot'"
        found.append((flags[0], Doubt(reason, "write yes and no", "x means 'can run'")))
    lines = machines or times
    numbers = rough_numbers(draft.times.cells.take(range(min(len(draft.times.jobs), SAMPLE_JOBS))))
    labels = [line.label for line in lines]
    by_numbers = doubtful_columns(labels, numbers, draft.times.zero == "time")
    found += [
        (lines[i], Doubt(reason, "delete the zeros" * (reason == _PADDING)))
        for i, reason in by_numbers
        if not draft.is_long
    ]
    found += _by_heading(machines or ([] if options.speeds else flags))
    is_named = named_like_machines([line.label for line in machines])
    for line in [x for x, named in zip(machines, is_named, strict=True) if not named][:50]:
        if draft.jobs and draft.jobs[0].isdigit() and names_other_jobs(line.texts, draft.jobs):
            found.insert(0, (line, Doubt("it names other jobs, and precedence is not modelled")))
    if len({unit_of(x.label) for x in machines if re.search(r"\([A-Z]\)", x.label)}) > 1:
        found += [
            (x, Doubt("its letter is read as a unit", "rename it"))
            for x in machines
            if unit_of(x.label)
        ]
    for line, doubt in found:
        if not line.given and line.cells.kinds.any():
            draft.doubts.setdefault(line, doubt)
    if options.cells is None and title_rate(draft.titles[1:]):
        cure = "add a column Quantity, and give --cells rate"
        doubt = Doubt("the title speaks of a rate", cure, "the cells are times", "--cells time")
        draft.doubts[lines[0]] = doubt


def _by_heading(machines: list[Line]) -> Iterator[tuple[Line, Doubt]]:
    labels = [line.label for line in machines]
    named, series = named_like_machines(labels), [series_of(label) for label in labels]
    if len(machines) == 1 and labels[0] and not named[0]:
        yield machines[0], Doubt("it is the only one", NEEDS_MACHINES)
    numbered = {x for x, label in zip(series, labels, strict=True) if stem(label)}
    # Beside `Mill 1` and `Mill 2` a machine may have any name, but hardly beside `M1` and `M2`.
    is_plain = all(x in ("m", "p") or words(x or "").mean("machine") for x in numbered)
    is_series = is_plain and sum(x in numbered for x in series) > 1
    for line, is_named, own in zip(machines, named, series, strict=True):
        said = words(line.label)
        is_model = bool(stem(line.label)) and not any(named)  # `Offset 29` beside `Digital 7900`
        if (own in ("s", "r", "d") and "p" in series) or line.label in ("s", "s_j", "sj", "s_i"):
            yield line, Doubt("its letter may stand for a setup or a date")
        elif is_named and own != "?":
            continue
        elif said.has("release ready due precedence") or (said.has("timing") and not is_model):
            yield line, Doubt("its heading speaks of a date, a change or an order of jobs")
        elif is_series and own not in numbered and (said.has("fixed") or not said.has(MACHINE)):
            yield line, Doubt("it is not named like the others")


def doubtful_columns(
    labels: Sequence[str], times: Floats, is_zero_a_time: bool
) -> Iterator[tuple[int, str]]:
    """Find the columns of a matrix whose numbers are unlike times, each with the reason."""
    n_jobs, n_machines = times.shape
    if n_jobs > 2 and n_machines > 1:
        counts = np.arange(n_jobs)[:, None]
        ordered = times if n_jobs < 8 else np.sort(times, axis=0)
        is_counter = (ordered == counts).all(axis=0) | (ordered == counts + 1).all(axis=0)
        steps = np.diff(np.nan_to_num(times, posinf=-1), axis=0)
        is_even = (steps == steps[0]).all(axis=0) & (steps[0] > 0)
        if n_jobs == 3:  # So few times can be 1, 2 and 3 by chance.
            is_counter &= (np.arange(n_machines) == 0) & ~np.array(named_like_machines(labels))
            is_counter &= not is_even.all()
        else:
            is_counter[0] |= (
                is_even[0] and steps[0, 0] in (1, 10) and not (labels[0] and is_even.all())
            )
        yield from (
            (column, "it counts the jobs") for column in np.flatnonzero(is_counter).tolist()
        )
        if n_jobs > 3 and any(labels) and np.isin(times, (0, 1, np.inf)).all():
            yield 0, "all the times are 1 or 0, as if they meant yes and no"
    is_zero = times == 0
    is_padding = (is_zero[:, :-1] <= is_zero[:, 1:]).all() and not is_zero[:, 0].any()
    if is_zero_a_time and is_padding and is_zero.sum(axis=1).max() > 1:
        yield n_machines - 1, _PADDING
    if not 1 < n_machines <= _MOST_MACHINES:
        return
    named = np.array(named_like_machines(labels), dtype=bool) | (not any(labels))
    by_word = np.array([named_like_machines([label])[0] for label in labels])
    if by_word.sum() > max(1, len(labels) // 2):
        named = by_word  # `Tol 1` and `Tol 2` are a series, but the machines are called machines.
    logs = _logarithms(times)
    logs = logs[np.isfinite(logs).sum(axis=1) > 1]
    columns = np.flatnonzero(np.isfinite(logs).sum(axis=0) > 1)
    if len(columns) > 1 and (any(labels) or n_jobs > 3):
        with warnings.catch_warnings(action="ignore"):  # The median of no numbers is NaN.
            found = list(_unlike_the_others(logs, columns, named))
        yield from found


def _logarithms(times: Floats) -> Floats:
    return np.log(np.where((times > 0) & (times < np.inf), times, np.nan))


def _unlike_the_others(logs: Floats, columns: Ints, named: Mask) -> Iterator[tuple[int, str]]:
    """Compare some columns by the logarithms of their times, job by job."""
    scales = np.nanmedian(logs - np.nanmedian(logs, axis=1, keepdims=True), axis=0)
    # Sort the columns by scale, and split them at each wide gap. Among very few jobs, chance alone
    # gives large differences.
    order, are_alike = columns[scales[columns].argsort()], named | (len(logs) < 3)
    gaps = np.where(are_alike[order[1:]] & are_alike[order[:-1]], _GAP_OF_ALIKE, _GAP)
    groups = np.split(order, np.flatnonzero(np.diff(scales[order]) > gaps) + 1)
    # The real machines are the group with the most names of machines, or else the largest.
    groups.sort(key=lambda group: (named[group].sum(), len(group)), reverse=True)
    comparisons = [(group, groups[0]) for group in groups[1:]]
    if len({(named[group].sum(), len(group)) for group in groups[:2]}) < len(groups[:2]):
        comparisons.append((groups[0], groups[1]))
    for group, reference in comparisons:
        for column in group.tolist():
            above = logs[:, column] - np.nanmedian(logs[:, reference], axis=1)
            if abs(np.nanmean(np.sign(above))) >= 2 * _MOST_JOBS - 1:
                yield column, "its numbers are on another scale than the others"
    speeds = np.exp(-scales[columns])
    fastest, share = int(columns[speeds.argmax()]), speeds.max() / speeds.sum()
    wins = np.mean(np.nanargmin(logs, axis=1) == fastest)
    is_most = share > (0.75 if named[fastest] else 0.5)
    if len(columns) > 2 and len(logs) > 2 and wins >= _MOST_JOBS and is_most:
        yield fastest, "it would take most of the jobs"


def doubtful_jobs(draft: Draft, block: Grid, labels: Sequence[str]) -> Iterator[tuple[int, Doubt]]:
    """Find the first and last rows that are unlike the rows between them."""
    count, speeds = len(labels), draft.options.speeds
    rows = sorted({*range(min(count, SAMPLE_JOBS)), *range(max(count - 3, 0), count)})
    names, times = [labels[row] for row in rows], rough_numbers(block.take(rows))
    if count == 1 and not names[0] and times.size > 3:
        yield 0, Doubt("it may list one time for each job", NEEDS_MACHINES)
    reasons = dict(doubtful_rows(names, times))
    if speeds and not any(names) and count > 2:
        # A list of numbers may start or end with the numbers of jobs and machines.
        if sorted(times[:2, 0]) == sorted([count - 2, len(speeds)]):
            reasons |= dict.fromkeys((0, 1), "it may be the number of jobs or machines")
        for row in 0, len(rows) - 1:
            sizes = {len(speeds): "machines", count - 1: "jobs"}
            if times[row, 0] in sizes and (row == 0 or times[row, 0] < times[:-1, 0].min()):
                reasons[row] = reasons.get(1) or f"it may be the number of {sizes[times[row, 0]]}"
    yield from ((rows[row], Doubt(reason)) for row, reason in sorted(reasons.items()))


def doubtful_rows(names: Sequence[str], times: Floats) -> Iterator[tuple[int, str]]:
    """Go inwards from both ends of a matrix, for as long as the rows are unlike the others."""
    numbered = where(names, re.compile(r"\d").search)
    is_series = (
        len(numbered) > max(2, len(names) // 2) and len(numbered) > numbered[-1] - numbered[0]
    )
    for order in range(len(names)), range(len(names))[::-1]:
        for place, row in enumerate(order[: min(3, len(names) - 2)]):
            name, others = names[row], times[order[place + 1 :]]
            said, is_numbered = words(name), row in numbered
            is_fact = said.has("machine measure capacity time timing setup ready") or said.mean(
                "start idle state"
            )
            if is_numbered and stem(name) == stem(names[order[place + 1]]):
                break
            if is_series and not is_numbered:
                yield row, "it is not named like the others"
            elif (
                (is_fact and not said.has("job"))
                or speaks_of_work(name)
                or "%" in name
                or unit_of(name)
            ):
                yield row, "it may say something about the machines"
            elif _is_on_another_scale(name, times[row], others):
                yield row, "its numbers are on another scale than the others"
            else:
                break


def _is_on_another_scale(name: str, own: Floats, others: Floats) -> bool:
    """Whether each number of a row is far below, or each far above, all the rest of its column."""
    logs, rest = _logarithms(own), _logarithms(others)
    below, above = np.fmin.reduce(rest) - logs, logs - np.fmax.reduce(rest)
    below, above = below[np.isfinite(below)], above[np.isfinite(above)]
    if len(above) and words(name).has("total"):
        return bool(above.min() > 0)
    if len(below) < 2:  # One short job is nothing unusual, if it has a name.
        gaps = above if name else np.maximum(above, below)
        return len(others) > 4 and bool((gaps >= _GAP_OF_ALIKE - 1e-9).any())
    # Factors such as 0.85 stand out among whole times, even if they are not much smaller.
    is_other_kind = (own[own < np.inf] % 1).any() and not (others[others < np.inf] % 1).any()
    limit = 0 if is_other_kind else _GAP if name else _GAP_OF_ALIKE
    return len(others) > 2 and bool(below.min() > limit or above.min() > max(limit, _GAP))
