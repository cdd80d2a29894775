"""Find a mould, die or tool that a schedule has on two machines at once."""

from collections.abc import Iterator, Sequence

from instances.formats.cannot_run import means_cannot_run
from instances.formats.caveats import Caveat
from instances.formats.cells.values import as_text
from instances.formats.messages import quoted
from instances.formats.result import Detail
from instances.formats.spelling import loose_name
from instances.instance import Instance
from instances.timing import Slot, rounding_share


def tool_caveats(
    instance: Instance, slots: Sequence[Slot], details: Sequence[Detail]
) -> Iterator[Caveat]:
    """Give a caveat for each column of tools. A job holds its tool from the start of its setup."""
    for line, cells in (detail for detail in details if detail.line.is_tool):
        holders: dict[str, Slot] = {}
        for slot in sorted(slots, key=lambda slot: slot.start - slot.setup):
            tool = as_text(cells[slot.job])
            holder = holders.get(loose_name(tool), slot)
            overlap = min(holder.end, slot.end) - (slot.start - slot.setup)
            if (
                holder.machine != slot.machine
                and overlap > 2 * rounding_share(instance) * slot.end
                and not means_cannot_run(tool)
            ):
                first, second = (quoted(instance.machines[x.machine]) for x in (holder, slot))
                yield Caveat(
                    f"{line.shown}: this plan has {quoted(tool)} on {first} and {second} at once, "
                    "since a tool that exists only once is not modelled",
                    f"there are enough copies of each {line.shown}",
                )
                break
            holders[loose_name(tool)] = max(holder, slot, key=lambda slot: slot.end)
