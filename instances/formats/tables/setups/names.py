"""Compare the names in a table of setups with those in the table of times."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from instances.errors import InputError
from instances.formats.messages import listed
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading
from instances.formats.sheets import vocabulary
from instances.formats.spelling import loose_name
from instances.instance import Instance


@dataclass
class SetupTarget:
    """The instance that the setups are for, and how its times were read."""

    instance: Instance
    reading: Reading
    options: ReadingOptions

    def left_out(self, name: str) -> bool:
        """Whether a job or machine was left out of the times. Its setups are then left out too."""
        return setup_name(name) in self._left_out

    @cached_property
    def _left_out(self) -> set[str]:
        kept = self.instance.jobs + self.instance.machines
        # A sheet `Colour` is not left out with a column of that name, which is a fact of the jobs.
        kept += tuple(detail.line.label for detail in self.reading.job_details)
        return set(map(setup_name, self.reading.ignored)) - set(map(setup_name, kept))


def setup_name(name: str) -> str:
    """Remove case, spaces and a unit from a name, so that `Mill (min)` matches `mill`."""
    if vocabulary.unit_of(name):
        name = name.partition("(")[0].partition("[")[0]
    return loose_name(name).replace(" ", "")


def look_up(names: Sequence[str], known: Sequence[str]) -> dict[str, int]:
    """Find the position of each name among the known ones, or -1."""
    exact = {name: i for i, name in enumerate(known)}
    loose = {setup_name(name): i for i, name in enumerate(known)}
    return {name: exact.get(name, loose.get(setup_name(name), -1)) for name in dict.fromkeys(names)}


def not_in_times(missing: list[str], known: Sequence[str], side: str, cure: str = "") -> InputError:
    nearest = difflib.get_close_matches(missing[0], known, n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"they have {listed(known)}."
    problem = f"the times have no {side} {listed(list(map(repr, missing)))}; {hint}"
    return InputError(f"{problem} {cure}" if cure else problem.removesuffix("."))
