"""A caveat names something that could change the best schedule, and was left out or guessed."""

from typing import NamedTuple

from instances.formats.layout import Doubt, Layout, Line, Role
from instances.text import joined, printable

_NOUNS = {Role.JOB: "a job", Role.MACHINE: "a machine", Role.ELIGIBLE: "a machine"}


class CaveatWarning(UserWarning):
    """The instance that was read may not be the problem that the file describes."""


class Caveat(NamedTuple):
    finding: str  # what was found and what was done with it, such as "'Crew' is left out"
    assumption: str  # what must be true for the reading to be right
    confirmation: str = ""  # the option by which the user says that it is true
    otherwise: str = ""  # what to do if it is not

    def __str__(self) -> str:
        advice = f" If {self.assumption}, give {self.confirmation}." if self.confirmation else ""
        cure = f" Otherwise, {self.otherwise}." if self.otherwise else ""
        return printable(f"{self.finding[0].upper()}{self.finding[1:]}.{advice}{cure}")


def caveats_of(layout: Layout) -> list[Caveat]:
    """Give one caveat for all the lines that are not understood, and one for each doubt."""
    unknown = layout.with_role(Role.UNKNOWN)
    doubts = [_doubted(line, line.doubt) for line in layout.lines if line.doubt]
    return [_left_out(unknown), *doubts] if unknown else doubts


def _left_out(lines: list[Line]) -> Caveat:
    names, is_one = joined([line.shown for line in lines]), len(lines) == 1
    reasons = [x.evidence if is_one else f"{x.shown}: {x.evidence}" for x in lines if x.evidence]
    because = f" ({'; '.join(reasons)})" if reasons else ""
    return Caveat(
        f"{names} {'is' if is_one else 'are'} left out{because}",
        f"{names} {'does' if is_one else 'do'} not matter",
        " ".join(line.ignoring for line in lines),
        joined(list(dict.fromkeys(line.cure for line in lines if line.cure))),
    )


def _doubted(line: Line, doubt: Doubt) -> Caveat:
    noun = _NOUNS.get(line.role, line.role.value)
    role = Role.MACHINE if line.role is Role.ELIGIBLE else line.role
    return Caveat(
        f"{line.shown} is read as {noun}, but {doubt.reason}",
        doubt.assumption or f"{line.shown} {'is' if line.role in _NOUNS else 'holds'} {noun}",
        doubt.confirmation or line.giving(role),
        doubt.cure or f"give {line.ignoring}",
    )
