"""A shop as it was read: its rules, and what a plan for it shows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from instances.formats.guess.units import without_unit
from instances.formats.result import Detail, Reading
from instances.formats.spelling import loose_name
from instances.instance import Floats, Instance
from instances.schedule import Schedule
from instances.shop_floor import ShopFloor

Row = Mapping[str, str | datetime]


class Progress(NamedTuple):
    """What has become of an earlier plan."""

    done: list[Row]  # its rows of the jobs that have ended, and those of the plans before it
    new: list[str]  # the jobs that it does not have
    removed: list[str]  # its jobs that the table no longer has
    done_before: Floats  # the work that each job has had already
    machines: list[str]  # each job's machine in it
    schedule: Schedule  # each machine's jobs in it, as far as they are left
    starts: list[float]  # They say in which order it hands out the tools. New jobs come last.


@dataclass(frozen=True)
class ShopReading:
    floor: ShopFloor
    reading: Reading
    as_read: Instance  # It also has the jobs that are done, which all else here lacks.
    details: Sequence[Detail]
    due_at: Mapping[int, datetime] = field(default_factory=dict)
    tools: Sequence[str] | None = None  # the name of each job's tool
    tool_numbers: Mapping[str, int] = field(default_factory=dict)  # by their loose names
    progress: Progress | None = None

    @cached_property
    def machine_names(self) -> Sequence[str]:
        """The names without a unit such as `(h)`, if that still tells them apart."""
        names = list(map(without_unit, self.as_read.machines))
        return names if len(set(map(loose_name, names))) == len(names) else self.as_read.machines
