"""A caveat names something that could change the makespan, and was left out or guessed."""

from typing import NamedTuple

from instances.formats.messages import option, shortened
from instances.text import printable


class CaveatWarning(UserWarning):
    """The instance that was read may not be the problem that the file describes."""


class Caveat(NamedTuple):
    finding: str  # what was found and what was done with it, such as "'Crew' is left out"
    assumption: str  # what must be true for the reading to be right
    confirmation: str  # the option by which the user says that it is true
    otherwise: str = ""  # what to do if it is not

    def __str__(self) -> str:
        cure = f" Otherwise, {self.otherwise}." if self.otherwise else ""
        return printable(f"{self.finding}. If {self.assumption}, give {self.confirmation}.{cure}")


def left_out(name: str, reason: str, otherwise: str = "") -> Caveat:
    """Make the caveat for a row, column or key that plays no part in the instance."""
    shown = repr(shortened(name))
    finding = f"{shown} is left out, {reason}"
    return Caveat(finding, f"{shown} does not matter", option("ignore", name), otherwise)
