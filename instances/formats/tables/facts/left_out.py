"""Give a caveat for each row or column that is left out, and could change the makespan."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from instances.errors import InputError
from instances.formats.caveats import Caveat, left_out
from instances.formats.messages import option
from instances.formats.options import ReadingOptions
from instances.formats.roles import Role
from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import NUMBER, flag
from instances.formats.spelling import loose_name, split_list
from instances.formats.tables.fact import Fact, TimesTable
from instances.formats.tables.facts.dates import is_date, read_dates
from instances.formats.tables.facts.machines import names_machines
from instances.formats.tables.labels import is_family, is_not_machine, is_quantity, is_time

_NOT_MODELLED = "because workers, tools and precedence are not modelled"
_NEVER_MATTERS = {"total", "average", "attribute", "due", "name"}

# A reason for the caveat, and what the user can do about it.
Doubt = tuple[str, str] | None


def leave_out_flags(table: TimesTable) -> None:
    """A column such as `Material ready` holds no times if it has only ones and zeros."""
    for fact in table.with_role(Role.RELEASE, Role.SETUP):
        if not fact.line.given and len(fact.owners) > 2 and {"0", "1"} == set(fact.texts()) - {""}:
            fact.line.role = Role.ATTRIBUTE


def report_left_out(table: TimesTable, options: ReadingOptions) -> None:
    reading = table.reading
    for fact in table.with_role(Role.ATTRIBUTE):
        line = fact.line
        if line.place in reading.caveats or not fact.is_filled.any():
            continue
        doubt = _about_machines(fact) if fact.jobs is None else _about_jobs(fact, table, options)
        if doubt:
            caveat = left_out(line.title, *doubt)
            if line.label in (reading.jobs or ()):  # The label would also name a job.
                caveat = caveat._replace(confirmation=option("ignore", line.place))
            reading.caveats[line.place] = caveat
    machines = {loose_name(name) for name in (reading.machines or ())[:100]}
    for note in table.lines_with(Role.NOTE):
        text = loose_name(note.label.strip("'\""))
        if "ready" in vocabulary.facts(text) and any(name in text for name in machines):
            finding = f"The note {note.label} is left out, though it speaks of a busy machine"
            confirmation, cure = option("ignore", note.place), "add a row 'Busy until'"
            reading.caveats[note.place] = Caveat(finding, "it is only a note", confirmation, cure)


def _about_machines(fact: Fact) -> Doubt:
    """A number such as a capacity matters only if the machines differ in it."""
    label = fact.line.label
    kinds, meanings = vocabulary.facts(label), vocabulary.meanings(label)
    if "ready" in kinds or "setup" in meanings:
        return "though it may say when each machine is free", _give_role(fact, "ready")
    differs = (fact.cells.kinds == NUMBER).any() and len(set(fact.texts())) > 1
    is_harmless = meanings & _NEVER_MATTERS or meanings == {"detail"} or not label
    if differs and ("capacity" in kinds or not is_harmless):
        cure = _give_role(fact, "ready") if "timing" in kinds else "include it in the times"
        return "though the machines differ in it", cure
    return None


def _about_jobs(fact: Fact, table: TimesTable, options: ReadingOptions) -> Doubt:
    has_numbers = bool((fact.cells.kinds == NUMBER).any())
    return (
        _limits_machines(fact, table, has_numbers)
        or _is_not_modelled(fact, table, has_numbers)
        or _holds_dates(fact, table, options)
        or (_holds_times(fact, table) if has_numbers else None)
    )


def _limits_machines(fact: Fact, table: TimesTable, has_numbers: bool) -> Doubt:
    label, machines = fact.line.label, table.reading.machines or ()
    kinds, meanings = vocabulary.facts(label), vocabulary.meanings(label)
    if table.is_long and fact.one_for_each() is None:  # It differs from machine to machine.
        if "step" not in kinds and all(map(flag, set(fact.texts()))):
            return "though it may say where each job can run", "delete the rows that say no"
        is_per_machine = replace(fact, jobs=None).one_for_each() is not None
        return _about_machines(fact) if is_per_machine else None
    if table.is_long or meanings & {"extreme", "attribute"} or "present" in kinds:
        return None  # A column such as `Fastest` is derived from the times.
    if not has_numbers and names_machines(fact, machines):
        return "though it names machines", _give_role(fact, "fixed")
    words = f" {loose_name(label)} "
    is_about_machines = "fixed" in kinds or ("machine" in meanings and "constraint" not in kinds)
    if is_about_machines or any(f" {loose_name(name)} " in words for name in machines[:100]):
        cure = _give_role(fact, "machine") if has_numbers else "write yes, no or machines' names"
        return "though it may say where each job can run", cure
    return None


def _is_not_modelled(fact: Fact, table: TimesTable, has_numbers: bool) -> Doubt:
    kinds = vocabulary.facts(fact.line.label)
    if "constraint" in kinds:
        return _NOT_MODELLED, _give_role(fact, "machine") if has_numbers else ""
    if table.is_long and "step" in kinds and fact.one_for_each() is None:
        return "but it may list steps of a job, and each job runs on only one machine here", ""
    if not has_numbers and _names_other_jobs(fact, table.reading.jobs or ()):
        return "though it names other jobs, and precedence is not modelled", ""
    units = set(map(vocabulary.unit, set(fact.texts()[:200]) - {""}))
    if len(units) > 1 and None not in units:
        return "though it holds several units", "write each time with its unit, as in 2 h"
    return None


def _holds_dates(fact: Fact, table: TimesTable, options: ReadingOptions) -> Doubt:
    """Dates may say when a job can start, unless they are past or belong to an earlier plan."""
    kinds, meanings = vocabulary.facts(fact.line.label), vocabulary.meanings(fact.line.label)
    sample = [text for text in dict.fromkeys(fact.texts()[:200]) if text]
    dates = list(filter(is_date, sample))
    has_dates = 2 * len(dates) > len(sample)
    if "start" in kinds and any("end" in vocabulary.facts(x.line.label) for x in table.facts):
        return None
    if kinds.keys() & {"release", "ready", "start", "timing"}:
        may_matter = has_dates or (fact.cells.kinds == NUMBER).any()
        may_matter = may_matter and not meanings & {"name", "quantity"}
    else:
        is_explained = kinds.keys() & {"due", "end", "past"} or meanings == {"attribute"}
        may_matter = has_dates and not is_explained
    if may_matter and has_dates and options.calendar:
        with suppress(InputError):
            begin = options.calendar.begin
            may_matter = any(moment.at > begin for moment in read_dates(dates, begin).values())
    doubt = "though it may say when each job can start", _give_role(fact, "release")
    return doubt if may_matter else None


def _holds_times(fact: Fact, table: TimesTable) -> Doubt:
    label = fact.line.label
    meanings = vocabulary.meanings(label)
    if "setup" in meanings and "attribute" not in meanings:
        return "though it may hold setups", _give_role(fact, "setup")
    if is_time(label):
        return "though it holds times", _give_role(fact, "time")
    is_known = is_not_machine(label) or is_quantity(label) or "due" in vocabulary.facts(label)
    repeats = 2 * len(set(fact.texts())) <= len(fact.owners)
    is_index = not vocabulary.stem(label) and vocabulary.letters(label) in ("", "i", "j", "w")
    if is_known or is_index or (is_family(label) and repeats):
        return None
    return "though it holds numbers", "say what it is with --role"


def _names_other_jobs(fact: Fact, jobs: Sequence[str]) -> bool:
    known = set(jobs)
    rows, texts = fact.is_filled.nonzero()[0][:200], fact.texts()
    for row in rows if known else ():
        names = set(split_list(texts[row]))
        if not names <= known or jobs[fact.owners[row]] in names:
            return False
    return bool(known) and len(rows) > 0


def _give_role(fact: Fact, role: str) -> str:
    return f"give {option('role', f'{fact.line.title}={role}')}"
