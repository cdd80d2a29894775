"""Read the column of `--role NAME=tool`, and the row that says which tools are mounted."""

from dataclasses import replace

import numpy as np

from instances.errors import InputError
from instances.formats.cannot_run import DASHES
from instances.formats.caveats import Caveat
from instances.formats.cells.values import as_text
from instances.formats.layout import Line, Role
from instances.formats.messages import quoted
from instances.formats.shop.record import ShopReading
from instances.formats.spelling import loose_name, split_list
from instances.shop_floor import NONE

_NO_TOOL = ("", "none", "n/a")


def with_tools(shop: ShopReading) -> ShopReading:
    columns = [line for line in shop.reading.lines if line.given is Role.TOOL]
    if not columns:
        return shop
    line, *others = columns
    if others or line.jobs is None or (cells := line.cell_of_each_owner) is None:
        raise InputError(f"--role: {line.shown} must be one column, with one tool for each job")
    names = [x * (loose_name(x).strip(DASHES) not in _NO_TOOL) for x in map(as_text, cells)]
    numbers = {x: i for i, x in enumerate(dict.fromkeys(map(loose_name, filter(None, names))))}
    tools = np.array([numbers.get(loose_name(name), NONE) for name in names])
    for name in dict.fromkeys(names):
        if len(parts := split_list(name)) > 1 and any(loose_name(x) in numbers for x in parts):
            finding = f"{line.shown}: {quoted(name)} is read as one tool, since a job has only one"
            shop.reading.caveats.append(Caveat(finding, f"{quoted(name)} is a tool of its own"))
            break
    mounted = shop.floor.mounted.copy()
    for row in (x for x in shop.reading.lines if x.is_tool and x.role is Role.MOUNTED):
        for machine, name in _mounted(row, numbers).items():
            if (tool := numbers[loose_name(name)]) in np.delete(mounted, machine):
                both = (shop.as_read.machines[x] for x in (mounted.tolist().index(tool), machine))
                raise InputError(
                    f"{row.shown} has {quoted(name)} on {' and '.join(map(quoted, both))}, but a "
                    "tool exists once; clear one cell, or give each copy a name of its own"
                )
            mounted[machine] = tool
    floor = replace(shop.floor, tools=tools, mounted=mounted)
    return replace(shop, floor=floor, tools=names, tool_numbers=numbers)


def _mounted(row: Line, numbers: dict[str, int]) -> dict[int, str]:
    """Find each machine's tool. A cell may also list other things, such as a colour."""
    return {
        machine: name
        for machine, text in zip(row.owners.tolist(), row.texts, strict=True)
        for name in ([text] if loose_name(text) in numbers else split_list(text))
        if loose_name(name) in numbers
    }
