"""Read a real shop, as `solve`, `evaluate` and `check` take it. The user states each of its rules.

record         holds the result
option_sheet   reads the sheet `makespan`, which holds options
tools          finds each job's tool, and those that are mounted
own_plan       reads a planner's own plan, and checks it against the rules
progress       says how far an earlier plan has come, and `replanning` leaves what is still to do

The calendar is in `calendar_file.py`, since the table's dates depend on it.
"""

from dataclasses import replace
from pathlib import Path

from instances.errors import InputError
from instances.formats.caveats import Caveat
from instances.formats.messages import naming
from instances.formats.options import ReadingOptions
from instances.formats.reader import read_with_record
from instances.formats.shop.record import ShopReading
from instances.formats.shop.replanning import replanned
from instances.formats.shop.tools import with_tools
from instances.formats.units import MINUTES_IN
from instances.shop_floor import ShopFloor


def read_shop(path: Path, options: ReadingOptions) -> ShopReading:
    instance, reading = read_with_record(path, options)
    floor = ShopFloor.without_rules(instance, reading.due)
    if reading.calendar and reading.unit:
        seconds = 60 * MINUTES_IN[reading.unit]
        floor = replace(
            floor, hours=reading.calendar.hours_of_machines(instance.n_machines, seconds)
        )
    with naming(path):
        shop = with_tools(
            ShopReading(floor, reading, instance, reading.job_details, reading.due_at)
        )
    assert options.shop is not None
    if row := options.shop.stray_row:
        finding = f"No option of the sheet 'makespan' is used, since {row} names none"
        cure = "begin that row with #"
        reading.caveats.append(
            Caveat(finding, "the sheet holds no options", "--ignore makespan", cure)
        )
    if plan := options.shop.replan:
        with naming(plan):
            shop = replanned(shop, plan, options)
    if (most := options.shop.most_moves) is None:
        return shop
    if (forced := shop.floor.forced_moves) > most:
        raise InputError(
            f"--most-moves is {most}, but the machines of {forced} planned jobs can no longer run "
            f"them; give at least {forced}"
        )
    return replace(shop, floor=replace(shop.floor, most_moves=min(most, instance.n_jobs)))
