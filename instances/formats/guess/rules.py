"""Why a row or a column has its role: the first of the `RULES` that applies to it says so.

The rules look at the user's options, at the heading and at the cells. Two things are prepared
for them, in the `Draft`:

- A line's *claim* is the role that `--role` gives it, or else its heading (`labels.py`).
- Some roles are *found* by comparing all the lines: the names (`sides.py`), the times (`times.py`,
  `long.py`), the totals (`totals.py`) and the families (`setups.py`). A column is a machine if it
  has numbers, has no claim, and is not headed like a cost, a total or another known figure.

A line to which no other rule applies is unknown, and gets a caveat.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from instances.errors import InputError
from instances.formats.cells.dates import is_date, read_dates
from instances.formats.guess import costs, machines, moments
from instances.formats.guess.draft import Draft
from instances.formats.guess.labels import is_counting, is_hard, is_harmless, is_quantity
from instances.formats.guess.setups import machines_of_setup
from instances.formats.guess.vocabulary import words
from instances.formats.layout import Doubt, Line, Role
from instances.formats.messages import GIVE_BEGIN
from instances.formats.spelling import loose_name, split_list, where
from instances.formats.units import unit_named

Test = Callable[[Line, Draft], object]

_STARTS = Role.RELEASE, Role.READY
_SHIFTS = "they count only in `makespan solve`, `evaluate` and `check`, with --begin"
_PRIORITY = "a priority is a weight only if a higher number counts more, and 1 may be the highest"


class Rule(NamedTuple):
    role: Role
    evidence: str
    applies: Test
    cure: str | Role = ""  # for an unknown line: what to do, or the role that it may have


def _is_found(role: Role) -> Test:
    return lambda line, draft: draft.found.get(line) is role


def _claims(*roles: Role, and_also: Test = lambda *_: True) -> Test:
    return lambda line, draft: draft.claims.get(line) in roles and and_also(line, draft)


def _is_headed(meanings: str) -> Test:
    return lambda line, _: words(line.label).has(meanings)


def _has_only_flags(line: Line, _: Draft) -> bool:
    return not line.given and len(line.texts) > 2 and set(line.texts) - {""} == {"0", "1"}


def _has_only_words(line: Line, draft: Draft) -> bool:
    texts = [text for text, filled in zip(line.texts, line.is_filled, strict=True) if filled]
    has_words = not all(map(moments.is_now, texts)) and not line.given
    return has_words and not line.has_numbers and not moments.clock_cells(line, draft).any()


def _lacks_begin(line: Line, draft: Draft) -> bool:
    return draft.options.calendar is None and bool(moments.clock_cells(line, draft).any())


def _lacks_unit(line: Line, draft: Draft) -> bool:
    return draft.unit_of(line) == "days" and not moments.times_have_unit(draft)


def _holds_setups(line: Line, draft: Draft) -> bool:
    is_numeric = line.has_numbers and not _has_only_flags(line, draft)
    return bool(line.given) or (is_numeric and machines_of_setup(line, draft) is not None)


def _holds_first_setups(line: Line, draft: Draft) -> bool:
    return words(line.label).has("idle") and _holds_setups(line, draft)


def _is_fixed(line: Line, draft: Draft) -> bool:
    is_headed = machines.is_headed_as_fixed(line, draft)
    return is_headed and bool(line.given or machines.names_machines(line, draft, by_number=True))


def _seems_fixed(line: Line, draft: Draft) -> bool:
    return not line.given and machines.leaves_choice(line) and machines.names_machines(line, draft)


def _is_plan(line: Line, draft: Draft) -> bool:
    """Whether a column names a machine for every job. `Fastest` is derived from the times."""
    is_derived = words(line.label).has("extreme cost present")
    return line.jobs is not None and not is_derived and machines.names_machines(line, draft)


def _is_precedence(line: Line, draft: Draft) -> bool:
    if line.jobs is None or not draft.jobs:
        return False
    own = [draft.jobs[job] for job in line.jobs.tolist()] if draft.is_long else draft.jobs
    return words(line.label).has("precedence") or machines.names_other_jobs(line.texts, own)


def _has_steps(line: Line, draft: Draft) -> bool:
    return draft.is_long and words(line.label).has("step") and line.cell_of_each_owner is None


def _has_units(line: Line, _: Draft) -> bool:
    units = set(map(unit_named, set(line.texts) - {""}))
    return len(units) > 1 and None not in units


def _is_earlier_plan(line: Line, draft: Draft) -> bool:
    pair = [x for x in draft.lines if words(x.label).mean("start end", "time job neutral")]
    return line in pair and all(any(words(x.label).has(y) for x in pair) for y in ("start", "end"))


def _has_coming_dates(line: Line, draft: Draft) -> bool:
    """Whether a column has dates that are not known to be due dates, or to lie in the past."""
    sample = [text for text in dict.fromkeys(line.texts[:200]) if text]
    dates, said = list(filter(is_date, sample)), words(line.label)
    if 2 * len(dates) <= len(sample) or said.has("urgency due past") or said.mean("date"):
        return False
    if calendar := draft.options.calendar:
        with suppress(InputError):
            return any(x.at > calendar.begin for x in read_dates(dates, calendar.begin).values())
    return True


def _is_listed(line: Line, _: Draft) -> bool:
    """Whether a label is known to be harmless. A row `Rush` is not, since it may be a job."""
    may_be_job = line.jobs is None and line.has_numbers and words(line.label).has("urgency weight")
    return is_harmless(line.label) and not may_be_job


def _is_remark(line: Line, _: Draft) -> bool:
    return not (line.label or line.has_numbers) and 2 * line.is_filled.sum() <= len(line.texts) + 1


def _is_same_for_all(line: Line, _: Draft) -> bool:
    """Whether all the machines have the same capacity, or work at 100%."""
    cells = set(line.texts)
    is_capacity = words(line.label).has("capacity") or "hours" in line.label.lower()
    return line.jobs is None and len(cells) == 1 and (is_capacity or cells <= {"1", "100", "100%"})


def _names_operators(line: Line, _: Draft) -> bool:
    is_distinct = len(set(line.texts)) == len(line.texts) and not line.has_numbers
    return line.jobs is None and is_distinct and words(line.label).mean("resource")


def _holds_families(line: Line, _: Draft) -> bool:
    """Whether a column such as `Mould` has names, and not the times of a machine of that name."""
    return bool(line.given) or not line.has_numbers or len(set(line.texts)) < len(line.texts)


def _is_unused_quantity(line: Line, _: Draft) -> bool:
    return line.jobs is not None and (line.given is Role.QUANTITY or is_quantity(line.label))


def _is_headed_as_tools(line: Line) -> bool:
    said = words(line.label)
    return line.jobs is not None and said.has("tool") and not said.has("cost weight quantity time")


def _may_hold_tools(line: Line, draft: Draft) -> bool:
    return _is_headed_as_tools(line) and draft.options.shop is not None


def _has_hours(line: Line, _: Draft) -> bool:
    """Whether a row `Shifts` has working hours, and not the number of shifts or their names."""
    return line.jobs is None and any(re.search(r"\d\s*[-–]\s*\d", text) for text in line.texts)


def _states_shifts(line: Line, draft: Draft) -> bool:
    return _has_hours(line, draft) and bool(draft.options.shop and draft.options.calendar)


def _has_mounted_tools(line: Line, draft: Draft) -> bool:
    """Whether a row such as `Mounted mould` names tools, and is about no other column."""
    tools = [x for x in draft.lines if x.given is Role.TOOL]
    if not tools or line.jobs is not None or draft.claims.get(line) is not Role.MOUNTED:
        return False
    said = set(loose_name(line.label).split())
    columns = [x for x in draft.lines if x.jobs is not None and loose_name(x.label) in said]
    names = {loose_name(x) for text in line.texts for x in (text, *split_list(text)) if x}
    return tools[0] in columns if columns else not names.isdisjoint(map(loose_name, tools[0].texts))


def _may_be(role: Role, and_also: Test = lambda *_: True) -> Test:
    """Make a test for an unused column that this objective, unlike the makespan, may need."""

    def test(line: Line, draft: Draft) -> bool:
        label = "weight" if draft.claims.get(line) is Role.WEIGHT else line.label
        is_like = costs.may_be(label, draft.options.goal) is role
        return line.jobs is not None and is_like and bool(and_also(line, draft))

    return test


RULES = (
    # The options, and what comparing all the lines has shown.
    Rule(Role.EXCLUDED, "--ignore names it", lambda line, _: line.given is Role.EXCLUDED),
    Rule(Role.EXCLUDED, "--ignore names its job or its machine", _is_found(Role.EXCLUDED)),
    Rule(Role.NAMES, "it names the jobs or the machines", _is_found(Role.NAMES)),
    Rule(Role.JOB, "its label names nothing else", _is_found(Role.JOB)),
    Rule(Role.MACHINE, "its heading names nothing else", _is_found(Role.MACHINE)),
    Rule(Role.TIME, "it is the one column of times", _is_found(Role.TIME)),
    Rule(Role.ELIGIBLE, "it has yes and no beside the one time", _is_found(Role.ELIGIBLE)),
    Rule(Role.UNIT, "it has units, right after the times", _is_found(Role.UNIT)),
    Rule(Role.QUANTITY, "--cells needs a quantity", _is_found(Role.QUANTITY)),
    Rule(Role.TOTAL, "it is computed from the others", _is_found(Role.TOTAL)),
    Rule(Role.FAMILY, "a table of setups is between its values", _is_found(Role.FAMILY)),
    Rule(Role.MOUNTED, "a table of setups has its values", _is_found(Role.MOUNTED)),
    Rule(Role.TOOL, "--role says so", _claims(Role.TOOL)),
    Rule(Role.MOUNTED, "it names tools", _has_mounted_tools),
    Rule(Role.SHIFTS, "its label says so", _claims(Role.SHIFTS, and_also=_states_shifts)),
    Rule(Role.UNKNOWN, _SHIFTS, _claims(Role.SHIFTS, and_also=_has_hours)),
    # A claim holds, unless the cells speak against it.
    Rule(Role.UNKNOWN, "it has only 1 and 0", _claims(Role.RELEASE, and_also=_has_only_flags)),
    Rule(Role.UNKNOWN, "it has no times or dates", _claims(*_STARTS, and_also=_has_only_words)),
    Rule(Role.UNKNOWN, "it has clock times", _claims(*_STARTS, and_also=_lacks_begin), GIVE_BEGIN),
    Rule(Role.UNKNOWN, "it is in days", _claims(*_STARTS, and_also=_lacks_unit), "give --unit"),
    Rule(Role.RELEASE, "its heading or --role means release dates", _claims(Role.RELEASE)),
    Rule(Role.READY, "its heading or --role means ready times", _claims(Role.READY)),
    Rule(Role.DUE, "its heading or --role means due dates", _claims(Role.DUE)),
    Rule(Role.WEIGHT, "its heading or --role means weights", costs.holds_weights),
    Rule(Role.HARMLESS, "the makespan has no weights", lambda line, _: line.given is Role.WEIGHT),
    Rule(
        Role.FIRST_SETUP, "its heading says so", _claims(Role.SETUP, and_also=_holds_first_setups)
    ),
    Rule(
        Role.SETUP,
        "its heading or --role means setups",
        _claims(Role.SETUP, and_also=_holds_setups),
    ),
    Rule(Role.FIXED, "its heading says so, and its cells name machines", _is_fixed),
    # The cells show something that matters, under any heading.
    Rule(Role.HARMLESS, "it is empty", lambda line, _: not any(line.texts)),
    Rule(Role.FIXED, "its cells name machines for some jobs", _seems_fixed),
    Rule(Role.UNKNOWN, "it names machines", _is_plan, Role.FIXED),
    Rule(Role.UNKNOWN, "precedence between jobs is not modelled", _is_precedence),
    Rule(Role.UNKNOWN, "a job with several steps is not modelled", _has_steps),
    Rule(Role.UNKNOWN, "it has several units", _has_units, "write each time like 2 h"),
    Rule(Role.HARMLESS, "it belongs to an earlier plan", _is_earlier_plan),
    Rule(Role.UNKNOWN, "it has dates", _has_coming_dates, Role.RELEASE),
    Rule(Role.UNKNOWN, _PRIORITY, _may_be(Role.WEIGHT, _is_headed("priority")), Role.WEIGHT),
    Rule(Role.UNKNOWN, "it may hold weights", _may_be(Role.WEIGHT), Role.WEIGHT),
    Rule(Role.UNKNOWN, "it may hold due dates", _may_be(Role.DUE), Role.DUE),
    # These are all the lines that are known to be harmless.
    Rule(Role.HARMLESS, "it is a customer, a price or such", _is_listed),
    Rule(Role.HARMLESS, "it is a weight", _claims(Role.WEIGHT)),
    Rule(Role.HARMLESS, "it has no setups", _claims(Role.FAMILY, and_also=_holds_families)),
    Rule(Role.HARMLESS, "it has no setups", _claims(Role.MOUNTED)),
    Rule(Role.HARMLESS, "the times include it", _is_unused_quantity),
    Rule(
        Role.HARMLESS,
        "it counts the jobs",
        lambda x, _: x.jobs is not None and is_counting(x.texts),
    ),
    Rule(Role.HARMLESS, "it is a remark", _is_remark),
    Rule(Role.HARMLESS, "the machines are equal in it", _is_same_for_all),
    Rule(Role.HARMLESS, "each machine has its own", _names_operators),
    # All the others are unknown. A heading may at least suggest what to do.
    Rule(Role.UNKNOWN, "", _claims(Role.SHIFTS), "write hours in it, such as Mon-Fri 06:00-22:00"),
    Rule(Role.UNKNOWN, "it may hold tools", _may_hold_tools, Role.TOOL),
    Rule(
        Role.UNKNOWN, "workers and other shared resources are not modelled", _is_headed("resource")
    ),
    Rule(Role.UNKNOWN, "", _is_headed("setup"), Role.SETUP),
    Rule(Role.UNKNOWN, "", _is_headed("release ready timing start"), Role.RELEASE),
    Rule(Role.UNKNOWN, "", lambda *_: True),
)


def decide(line: Line, draft: Draft) -> Line:
    """Give a line its role and the evidence for it, with all that is needed to build from it."""
    rule = next(rule for rule in RULES if rule.applies(line, draft))
    role, cure, doubt = rule.role, rule.cure, draft.doubts.get(line)
    if isinstance(cure, Role):
        is_usable = line.has_numbers or _has_coming_dates(line, draft)
        is_usable |= cure in (Role.FIXED, Role.DUE, Role.TOOL)
        otherwise = "write the weights as numbers" * (cure is Role.WEIGHT)
        cure = f"give {line.giving(cure)}" if is_usable else otherwise
    if rule.applies is _seems_fixed:
        doubt = Doubt("its heading does not say so", assumption=f"{line.shown} fixes the machine")
    elif role is Role.MACHINE:
        doubt = costs.doubt_machine(line, draft.options.goal) or doubt
    elif role is Role.DUE and is_hard(line.label) and not line.given:
        doubt = Doubt(
            "they are not enforced, so some jobs may end after them",
            "check that no job is late",
            "jobs may be late",
        )
    is_tool = _is_headed_as_tools(line) or _has_mounted_tools(line, draft)
    decided = replace(
        line, role=role, evidence=rule.evidence, cure=cure, doubt=doubt, is_tool=is_tool
    )
    if role in (Role.FIXED, Role.ELIGIBLE):
        return replace(decided, bars=machines.barred_machines(line, role, draft))
    if role in (Role.SETUP, Role.FIRST_SETUP):
        decided = replace(decided, machines=machines_of_setup(line, draft))
    if role in (*_STARTS, Role.DUE):
        is_now = np.zeros_like(line.cells.written)
        is_now[where(line.texts, moments.is_now)] = role in _STARTS
        decided = replace(
            decided, cells=line.cells.cleared(is_now), is_clock=moments.clock_cells(line, draft)
        )
    return replace(decided, unit=draft.unit_of(line))
