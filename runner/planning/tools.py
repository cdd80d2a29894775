"""Find a mould, die or tool that a schedule has on two machines at once."""

from collections.abc import Callable, Iterator

from instances.formats.cannot_run import means_cannot_run
from instances.formats.caveats import Caveat
from instances.formats.cells.values import as_text
from instances.formats.layout import Role
from instances.formats.messages import quoted
from instances.formats.shop.record import ShopReading
from instances.formats.spelling import loose_name
from instances.shop_floor import Timetable
from instances.timing import Slot, rounding_share


def tool_caveats(shop: ShopReading, timetable: Callable[[], Timetable]) -> Iterator[Caveat]:
    """Give a caveat for each column that seems to hold tools, but lacks that role.

    The plan is timed only if there is such a column.
    """
    instance, columns = shop.floor.instance, [x for x in shop.details if x.line.is_tool]
    for line, cells in (column for column in columns if column.line.given is not Role.TOOL):
        _, slots, setup_starts, *_ = timetable()
        holders: dict[str, Slot] = {}
        for slot in sorted(slots, key=lambda slot: setup_starts[slot.job]):
            tool = as_text(cells[slot.job])
            holder = holders.get(loose_name(tool), slot)
            overlap = min(holder.end, slot.end) - setup_starts[slot.job]
            if (
                holder.machine != slot.machine
                and overlap > 2 * rounding_share(instance) * slot.end
                and not means_cannot_run(tool)
            ):
                first, second = (quoted(instance.machines[x.machine]) for x in (holder, slot))
                cure = f"If each exists once, give {line.giving(Role.TOOL)}"
                yield Caveat(
                    f"{line.shown}: this plan has {quoted(tool)} on {first} and {second} at once. "
                    + ("Only one column of tools is modelled" if shop.tools else cure),
                    f"there are enough copies of each {line.shown}",
                )
                break
            holders[loose_name(tool)] = max(holder, slot, key=lambda slot: slot.end)
