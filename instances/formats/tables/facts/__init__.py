"""Apply the rows and columns that hold other facts than times, or say why they are left out.

machines     makes the machines from one time for each job, and applies fixed machines
moments      reads release dates, ready times and due dates
dates        reads a cell as a date and a time of day
job_setups   reads setups that do not depend on the job before
left_out     gives a caveat for each unused line that could change the makespan
doubts       gives a caveat for each line that may not be the machine or job that it was read as
"""

from instances.formats.options import ReadingOptions
from instances.formats.result import Detail, Reading
from instances.formats.roles import Role
from instances.formats.tables.fact import TimesTable
from instances.formats.tables.facts.doubts import report_doubts
from instances.formats.tables.facts.job_setups import read_job_setups
from instances.formats.tables.facts.left_out import leave_out_flags, report_left_out
from instances.formats.tables.facts.machines import apply_fixed_machines, make_machines
from instances.formats.tables.facts.moments import read_moments
from instances.formats.units import UNIT_OF_SYMBOL


def apply_facts(table: TimesTable, options: ReadingOptions) -> Reading:
    reading = table.reading
    if options.unit:
        stated, reading.unit = reading.unit, UNIT_OF_SYMBOL[options.unit]
        reading.times = reading.in_unit(reading.times, stated, "times")
        if stated is None:
            reading.notes.append(f"the times state no unit, and are read as {reading.unit}")
    report_doubts(table, options)
    leave_out_flags(table)
    make_machines(table, options)
    apply_fixed_machines(table)
    read_job_setups(table, options)
    read_moments(table, options)
    report_left_out(table, options)
    for fact in table.facts:
        if fact.line.role in (Role.FAMILY, Role.MOUNTED) and not options.setups:
            fact.line.role = Role.ATTRIBUTE
        if fact.line.role is not Role.ELIGIBLE and (cells := fact.one_for_each()) is not None:
            details = reading.machine_details if fact.jobs is None else reading.job_details
            details.append(Detail(fact.line, cells))
    return reading
