"""What the bound and the tree for setups ask of a relaxation of one machine.

Each job has a profit. If the machines together cannot collect the profit of all the jobs within a
target, no schedule meets it. `walks.py` and `families/knapsacks.py` each say how much they can.
"""

from collections.abc import Callable, Generator
from typing import NamedTuple, Protocol

from algorithms.hybrid.pairs import Flags
from instances.instance import Floats, Ints

MARGIN = 1e-9  # The machines must fall short by this share, far more than the rounding error.


class Pricing(Protocol):
    visits: Ints  # machines × jobs: how often each was taken in the latest `collect`

    def restrict(self, allowed: Flags, opened: Flags) -> None:
        """Allow only these pairs from now on, and let each machine run its opened families."""

    def collect(self, profits: Floats, horizon: int) -> Generator[int, None, Floats]:
        """Return the most profit that all machines together collect by each cell."""


class Method(NamedTuple):
    """A way to price the machines of one instance, for targets up to the present one."""

    cell: int  # Times are counted in cells of this length, and rounded down.
    start: Callable[[Flags], Generator[int, None, Pricing]]  # over some pairs, as machines × jobs
    family: Ints | None = None  # of each job, if a machine pays one setup for each family
