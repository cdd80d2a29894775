"""The instance that a file of setups must match."""

from dataclasses import dataclass
from functools import cached_property

from instances.formats.options import ReadingOptions
from instances.formats.sheets import vocabulary
from instances.formats.spelling import loose_name
from instances.instance import Instance


@dataclass
class SetupTarget:
    """The instance that the setups are for, and how its times were read."""

    instance: Instance
    unit: str | None
    options: ReadingOptions
    notes: list[str]
    ignored: list[str]

    def left_out(self, name: str) -> bool:
        """Whether a job or machine was left out of the times. Its setups are then left out too."""
        return setup_name(name) in self._left_out

    @cached_property
    def _left_out(self) -> set[str]:
        kept = self.instance.jobs + self.instance.machines
        return set(map(setup_name, self.ignored)) - set(map(setup_name, kept))


def setup_name(name: str) -> str:
    """Remove case, spaces and a unit from a name, so that `Mill (min)` matches `mill`."""
    if vocabulary.unit_of(name):
        name = name.partition("(")[0].partition("[")[0]
    return loose_name(name).replace(" ", "")
