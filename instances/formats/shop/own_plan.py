"""Read a planner's own plan, and list the rules of the shop that no timing of it can keep."""

from pathlib import Path

from instances.formats.messages import counted
from instances.formats.options import ReadingOptions
from instances.formats.plan_check import Plan
from instances.formats.plan_file import read_plan
from instances.formats.shop.record import ShopReading
from instances.schedule import place
from instances.shop_floor import NONE


def read_own_plan(path: Path, shop: ShopReading, options: ReadingOptions) -> Plan:
    floor, instance = shop.floor, shop.floor.instance
    done = {str(row["job"]) for row in shop.progress.done} if shop.progress else ()
    plan = read_plan(path, instance, options, done)
    for machine, (job, jobs) in enumerate(zip(floor.running, plan.schedule, strict=False)):
        if job != NONE and job not in jobs[:1]:
            names = instance.jobs[job], instance.machines[machine]
            # No other machine can run it, which would be a misleading way to say so.
            plan.violations[:] = [x for x in plan.violations if f" puts {names[0]!r} " not in x]
            plan.violations.append(
                "{!r} is running on {!r}, so it must be first there".format(*names)
            )
    if not plan.violations and shop.progress:
        moved, most = len(floor.moved(place(instance, plan.schedule))), floor.most_moves
        if moved > most:
            plan.violations.append(f"it moves {counted(moved, 'job')}, and --most-moves is {most}")
    return plan
