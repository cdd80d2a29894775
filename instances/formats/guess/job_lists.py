"""Find other sheets that list the same jobs beside their due dates or weights, in rows or columns.

The columns of such a sheet become lines of the layout, as if they stood beside the times.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from instances.errors import InputError
from instances.formats.cells.grid import Grid
from instances.formats.cells.values import NUMBER
from instances.formats.guess import costs, rules
from instances.formats.guess.draft import Draft
from instances.formats.guess.labels import (
    axis,
    claim_about_jobs,
    claims_of_letters,
    is_not_machine,
    is_quantity,
)
from instances.formats.guess.named import named_lines
from instances.formats.guess.units import title_unit, unit_of
from instances.formats.layout import LEFT_OUT, Doubt, Line, Role
from instances.formats.messages import counted, listed, option, quoted
from instances.formats.options import ReadingOptions
from instances.formats.spelling import loose_name
from instances.formats.units import unit_named
from instances.objectives import TARDINESS

_ROLES = Role.DUE, Role.WEIGHT
_MARGIN, _MOST_COLUMNS = 12, 100


class JobList(NamedTuple):
    """A table whose headings speak of due dates or weights, turned so that a job would be a row."""

    sheet: str
    labels: list[str]
    body: Grid
    titles: list[str]

    @property
    def has_times(self) -> bool:
        """Whether some column of numbers, after the first, may be a machine or each job's time."""
        facts = zip(self.labels, _claims(self.labels), strict=True)
        is_fact = [bool(claim) or is_not_machine(x) or is_quantity(x) for x, claim in facts]
        return bool(((self.body.kinds == NUMBER).any(axis=0) > np.array(is_fact))[1:].any())


def find_lists(sheet: str, grid: Grid, options: ReadingOptions) -> Iterator[JobList]:
    """Look for the headings in both directions. A sheet of two columns may be named for one."""
    given = {loose_name(name) for name, role in options.roles.items() if role in _ROLES}

    def score(labels: list[str]) -> int:
        return sum(
            claim in _ROLES or loose_name(x) in given or bool(costs.may_be(x, TARDINESS))
            for x, claim in zip(labels, _claims(labels), strict=True)
        )

    for side in grid, grid.transpose():
        height, width = side.kinds.shape
        if height < 2 or not 1 < width <= _MOST_COLUMNS:
            continue
        top = [side.row(row) for row in range(min(height - 1, _MARGIN))]
        scores = [score(labels) * any(labels[1:]) for labels in top]
        if max(scores):
            row = scores.index(max(scores))
            titles = [sheet, *(" ".join(filter(None, cells)) for cells in top[:row])]
            yield JobList(sheet, top[row], side.take(range(row + 1, height)), titles)
        elif width == 2 and score([sheet]):
            yield JobList(sheet, ["", sheet], side, [sheet])


def for_main_table(options: ReadingOptions, lists: Sequence[JobList], grid: Grid) -> ReadingOptions:
    """Leave out each `--ignore` and `--role` that is meant for one of the lists."""
    names = {loose_name(x) for x, role in named_lines(options) if role in (*_ROLES, Role.EXCLUDED)}
    names &= {loose_name(label) for each in lists for label in each.labels}
    if not names:
        return options
    names -= {loose_name(str(cell)) for cell in grid.pool.tolist()}
    return replace(
        options,
        ignore=tuple(x for x in options.ignore if loose_name(x) not in names),
        roles={x: role for x, role in options.roles.items() if loose_name(x) not in names},
    )


def decide_list(found: JobList, draft: Draft) -> list[Line]:
    """Make a line of each column. There are none, unless the list names most of the jobs."""
    body, claims = found.body, _claims(found.labels)
    job_of = {loose_name(name): job for job, name in enumerate(draft.jobs or ())}
    exact = {name: job for job, name in enumerate(draft.jobs or ())}
    jobs_by_column = {
        column: np.array([exact.get(x, job_of.get(loose_name(x), -1)) for x in body.column(column)])
        for column, label in enumerate(found.labels[:_MARGIN])
        if claims[column] is None and axis(label) != "machine"
    }
    every = np.arange(len(draft.jobs or ()))
    missing_by_column = {i: np.setdiff1d(every, jobs) for i, jobs in jobs_by_column.items()}
    likely = sorted(missing_by_column, key=lambda i: axis(found.labels[i]) != "job")
    names = min(likely, key=lambda i: len(missing_by_column[i]), default=None)
    if names is None or 2 * len(missing := missing_by_column[names]) >= len(every):
        return []
    rows = np.flatnonzero(jobs_by_column[names] >= 0)
    jobs = np.r_[jobs_by_column[names][rows], missing]
    cells = body.take(np.r_[rows, np.zeros_like(missing)])  # A missing job gets blank cells.
    cells = cells.cleared(np.arange(len(jobs))[:, None] >= len(rows))
    given = {loose_name(name): role for name, role in named_lines(draft.options)}
    has_unit = title_unit(found.titles, Role.DUE)
    own = replace(draft, titles=["", *found.titles]) if has_unit else draft
    lines = []
    for column, label in enumerate(found.labels):
        if column != names and label:
            place = f"{body.column_place(column)} of sheet {found.sheet!r}"
            line = Line(label, place, label, cells=cells.take(columns=[column]), jobs=jobs)
            unit = unit_of(label) or (unit_named(body.row(0)[column]) if rows[0] else None)
            line = replace(line, sheet=found.sheet, given=given.get(loose_name(label)), unit=unit)
            own.claims[line] = line.given or claims[column]
            lines.append(_decide(line, own, [draft.job_names[job] for job in missing]))
    return lines


def _decide(line: Line, draft: Draft, missing: list[str]) -> Line:
    line = rules.decide(line, draft)
    if line.role not in (*_ROLES, *LEFT_OUT) or (is_quantity(line.label) and not line.given):
        evidence = "another sheet can give only due dates and weights"
        cure = "move it beside the times"
        return replace(line, role=Role.UNKNOWN, evidence=evidence, cure=cure, doubt=None)
    if missing and line.role in _ROLES and not line.given:
        reason = f"that sheet lacks {counted(len(missing), 'job')} ({listed(missing, 3)})"
        doubt = Doubt(reason, "add the missing rows", "a job that is missing there has none")
        return replace(line, doubt=doubt)
    return line


def check_one_source(lines: Sequence[Line], options: ReadingOptions) -> None:
    """Refuse two lines of weights, and due dates from two sheets, which may be for two weeks."""
    weights, due = ([x for x in lines if x.role is role] for role in (Role.WEIGHT, Role.DUE))
    for role, found in (Role.WEIGHT, weights), (Role.DUE, due * options.goal.needs_due):
        sheets = list(dict.fromkeys(line.sheet for line in found))
        if len(sheets) > 1:
            other = next(line for line in found if line.sheet == sheets[1])
            raise InputError(
                f"{found[0].shown} and {other.shown} both hold {role.value}; leave one out, "
                f"as with {option('ignore', f'sheet {other.sheet}')}"
            )
    if len(weights) > 1:
        titles = listed([quoted(line.title) for line in weights])
        raise InputError(
            f"the weights may be in any of {titles}; name only one, "
            f"as in {weights[0].giving(Role.WEIGHT)}"
        )


def _claims(labels: list[str]) -> list[Role | None]:
    pairs = zip(labels, claims_of_letters(labels), strict=True)
    return [
        Role.WEIGHT
        if costs.is_weight(label)
        else claim_about_jobs(label) or (letter if letter in _ROLES else None)
        for label, letter in pairs
    ]
