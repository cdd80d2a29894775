"""Give a caveat for each row or column that is left out, and could change the makespan."""

from collections.abc import Sequence

from instances.formats.caveats import left_out
from instances.formats.messages import option
from instances.formats.roles import Role
from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import NUMBER
from instances.formats.spelling import split_list
from instances.formats.tables.fact import Fact, TimesTable
from instances.formats.tables.facts.dates import is_date
from instances.formats.tables.facts.machines import names_machines
from instances.formats.tables.labels import is_not_machine, is_quantity, is_time

_NOT_MODELLED = "because workers, tools and precedence are not modelled"
_NEVER_MATTERS = {"total", "average", "attribute", "due", "name"}

# A reason for the caveat, and what the user can do about it.
Doubt = tuple[str, str] | None


def report_left_out(table: TimesTable) -> None:
    for fact in table.with_role(Role.ATTRIBUTE):
        line = fact.line
        if line.place not in table.reading.caveats and fact.is_filled.any():
            doubt = _about_machines(fact) if fact.jobs is None else _about_jobs(fact, table)
            if doubt:
                table.reading.caveats[line.place] = left_out(line.title, *doubt)


def _about_machines(fact: Fact) -> Doubt:
    """A figure such as a capacity matters only if the machines differ in it."""
    label = fact.line.label
    kinds, meanings = vocabulary.facts(label), vocabulary.meanings(label)
    if "ready" in kinds or "setup" in meanings:
        return "though it may say when each machine is free", _give_role(fact, "ready")
    differs = (fact.cells.kinds == NUMBER).any() and len(set(fact.texts())) > 1
    is_harmless = meanings & _NEVER_MATTERS or meanings == {"detail"} or not label
    if differs and ("capacity" in kinds or not is_harmless):
        return "though the machines differ in it", "work it into the times"
    return None


def _about_jobs(fact: Fact, table: TimesTable) -> Doubt:
    label, reading = fact.line.label, table.reading
    kinds, meanings = vocabulary.facts(label), vocabulary.meanings(label)
    has_numbers = bool((fact.cells.kinds == NUMBER).any())
    sample = [text for text in dict.fromkeys(fact.texts()[:200]) if text]
    has_dates = 2 * sum(map(is_date, sample)) > len(sample)
    if not has_numbers and names_machines(fact, reading.machines or ()):
        is_derived = "extreme" in meanings or "present" in kinds
        return None if is_derived else ("though it names machines", _give_role(fact, "fixed"))
    if "constraint" in kinds or vocabulary.axis(label) == "machine":
        return _NOT_MODELLED, ""
    if "fixed" in kinds and kinds["fixed"] <= {"machine"}:
        return "because it does not name machines", "write their names in it"
    if "setup" in meanings and has_numbers and "attribute" not in meanings:
        return "though it may hold setups", _give_role(fact, "setup")
    if (has_numbers or has_dates) and _may_be_release(fact, table, has_dates):
        return "though it may say when each job can start", _give_role(fact, "release")
    if table.is_long and fact.one_for_each() is None and _may_be_step(label):
        return "but it may list steps of a job, and each job runs on only one machine here", ""
    if has_numbers and is_time(label):
        return "though it holds times", _give_role(fact, "time")
    is_known = is_not_machine(label) or is_quantity(label) or vocabulary.letters(label) == "w"
    if has_numbers and label and not (is_known or kinds):
        return "though it holds figures", "say what it is with --role"
    if not has_numbers and _names_other_jobs(fact, reading.jobs or ()):
        return "though it names other jobs, and precedence is not modelled", ""
    return None


def _may_be_release(fact: Fact, table: TimesTable, has_dates: bool) -> bool:
    kinds, meanings = vocabulary.facts(fact.line.label), vocabulary.meanings(fact.line.label)
    if kinds.keys() & {"release", "ready"}:
        return not meanings & {"name", "quantity"}
    if "start" in kinds:  # With an end beside it, a start belongs to an earlier plan.
        return not any("end" in vocabulary.facts(other.line.label) for other in table.facts)
    return has_dates and "unknown" in meanings and not kinds.keys() & {"due", "end"}


def _may_be_step(label: str) -> bool:
    meanings = vocabulary.meanings(label)
    return not meanings & (_NEVER_MATTERS - {"name"}) and not vocabulary.is_word("remark", label)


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
