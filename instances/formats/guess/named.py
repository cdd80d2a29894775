"""Find the rows and columns that the user names with --ignore and --role."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from instances.errors import InputError, unknown
from instances.formats.guess.labels import is_not_job, is_not_machine
from instances.formats.layout import Line, Role
from instances.formats.messages import option
from instances.formats.options import ReadingOptions
from instances.formats.spelling import loose_name
from instances.instance import Ints


@dataclass
class Side:
    """The rows or the columns of a table. In long form, the jobs and the machines are sides too."""

    kind: str
    labels: list[str]
    place: Callable[[int], str]
    given: dict[int, Role] = field(default_factory=dict)

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(self.labels)

    def labels_of(self, indices: Ints | list[int]) -> list[str]:
        labels: list[str] = np.array(self.labels, dtype=object)[indices].tolist()
        return labels

    def line(self, index: int, sides: Sequence["Side"]) -> Line:
        """Make a line whose role is not yet decided, with a name that fits only this line."""
        label, place = self.labels[index], self.place(index)
        is_unique = label and sum(side.counts[label] for side in sides) == 1
        return Line(label, place, label if is_unique else place, given=self.given.get(index))

    def find(self, name: str) -> list[int]:
        """Find a label as it is written, or else in another spelling, or else as a place."""
        wanted, every = loose_name(name), range(len(self.labels))
        if wanted.startswith(f"{self.kind} ") and name not in self.counts:
            if found := [i for i in every if loose_name(self.place(i)) == wanted]:
                return found
            wanted = wanted.removeprefix(f"{self.kind} ")
        exact = [i for i in every if self.labels[i] == name]
        return exact or [i for i in every if loose_name(self.labels[i]) == wanted]


def named_lines(options: ReadingOptions) -> list[tuple[str, Role]]:
    return [*((name, Role.EXCLUDED) for name in options.ignore), *options.roles.items()]


def roles_given(side: Side, options: ReadingOptions) -> dict[int, Role]:
    """Look the options up on one side alone, before the others are known."""
    return {index: role for name, role in named_lines(options) for index in side.find(name)}


def mark_given(sides: Sequence[Side], options: ReadingOptions, elsewhere: Collection[str]) -> None:
    """Note the role that the options give each line. `elsewhere` are names outside the table."""
    for name, role in named_lines(options):
        flag, suffix = (
            ("ignore", "") if role is Role.EXCLUDED else ("role", f"={role.name.lower()}")
        )
        found = [(side, indices) for side in sides if (indices := side.find(name))]
        found = [x for x in found if name in x[0].counts] or found
        # A row and a column of totals are both left out in any case.
        if len(found) > 1 and not (is_not_job(name) and is_not_machine(name)):
            kinds = " and a ".join(side.kind for side, _ in found)
            places = (option(flag, side.place(indices[0]) + suffix) for side, indices in found)
            raise InputError(f"{name!r} names a {kinds}; give {' or '.join(places)}")
        if not found and (flag == "role" or loose_name(name) not in elsewhere):
            labels = dict.fromkeys(label for side in sides for label in side.labels[:30] if label)
            raise InputError(f"--{flag}: {unknown('row or column', name, labels)}")
        for side, indices in found:
            if role is not Role.EXCLUDED and Role.EXCLUDED in map(side.given.get, indices):
                raise InputError(f"{name!r} is in both --ignore and --role; keep one")
            side.given |= dict.fromkeys(indices, role)


def spellings(line: Line) -> set[str]:
    """The names by which `--ignore` may mean a sheet, a note or a key."""
    return {loose_name(line.label), loose_name(line.place)}
