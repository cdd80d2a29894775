"""Setups between jobs, stored by family, so that few families take little memory.

Two jobs are of one *family* if exchanging them changes no setup: their rows and columns are equal,
and so are the two setups between them. Any table has families, though each may hold a single job.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_ENTRIES_PER_BLOCK = 100_000


class Setups(NamedTuple):
    """The setup on machine `i` from job `a` to another job `b` is `table[i, family[a], family[b]]`.

    An instance has the largest families, numbered in the order of their first jobs. The diagonal
    then holds the setups within a family, or 0 for a family of one job.
    """

    family: Ints
    table: Floats

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.table), len(self.family), len(self.family)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def at(self, machine: ArrayLike, before: ArrayLike, after: ArrayLike) -> Floats:
        """Index the table of machines × jobs × jobs, whose diagonal is 0, without making it."""
        found = self.table[machine, self.family[before], self.family[after]]  # type: ignore[index]
        return np.where(np.equal(before, after), 0.0, found)

    def blocks(self) -> Iterator[Floats]:
        """Give the rows of that table in order, a few at a time."""
        for table in self.table:
            for rows in _row_blocks(len(self.family)):
                block = table[self.family[rows]].take(self.family, axis=1)
                np.fill_diagonal(block[:, rows], 0.0)
                yield block

    def shortest_before(self, machine: int, runs: NDArray[np.bool_]) -> Floats:
        """Each job's shortest setup after another job that `runs` marks, or 0 if there is none."""
        counts = np.bincount(self.family[runs], minlength=self.table.shape[1])
        may_precede = counts[:, None] > np.eye(len(counts), dtype=bool)
        least = self.table[machine].min(axis=0, where=may_precede, initial=np.inf)
        shortest: Floats = np.where(least < np.inf, least, 0.0)[self.family]
        return shortest


# Kernels get this for an instance without setups. It is read-only, as real tables are.
NO_SETUPS = Setups(np.frombuffer(b"", np.int64), np.frombuffer(b"").reshape(0, 0, 0))


def by_family(setups: Floats | Setups) -> Setups:
    """Find the largest families of a table of machines × jobs × jobs, or of smaller families."""
    given = setups if isinstance(setups, Setups) else Setups(np.arange(setups.shape[1]), setups)
    sizes = np.bincount(given.family, minlength=given.table.shape[1])
    if not sizes.all() or not _is_in_order(given.family):
        return by_family(_regrouped(given, given.family))
    leaders = _leaders(given.table, sizes)
    if len(np.unique(leaders)) < len(leaders):
        merged = _regrouped(given, leaders[given.family])
        if _has_same_entries(given, merged, sizes):
            return merged
    return Setups(given.family, np.where(np.diag(sizes == 1), 0.0, given.table))


def _is_in_order(family: Ints) -> bool:
    return bool((np.diff(np.maximum.accumulate(family), prepend=-1) <= 1).all())


def _regrouped(setups: Setups, labels: Ints) -> Setups:
    """Make one family of the jobs with equal labels, with the setups of its first and last job."""
    _, first, position = np.unique(labels, return_index=True, return_inverse=True)
    family, last = first.argsort().argsort()[position], np.zeros_like(first)
    np.maximum.at(last, family, np.arange(len(family)))
    machines = np.arange(len(setups.table))[:, None, None]
    return Setups(family, setups.at(machines, np.sort(first)[:, None], last))


def _leaders(table: Floats, sizes: Ints) -> Ints:
    """Give each family the first one that seems equal to it, by hashes of the rows and columns."""
    count = len(sizes)
    factors = np.random.PCG64(0).random_raw(len(table) + count) | np.uint64(1)
    mixed, weights = np.zeros((count, count), np.uint64), factors[len(table) :]
    for factor, own in zip(factors, table, strict=False):
        for rows in _row_blocks(count):
            # Round numbers differ in their high bits alone, which a product would lose.
            bits = (own[rows] + 0.0).view(np.uint64)
            bits ^= bits >> np.uint64(32)
            mixed[rows] += factor * bits
    within = mixed.diagonal().copy()
    np.fill_diagonal(mixed, 0)
    hashes = np.array([mixed @ weights, np.einsum("a,ab", weights, mixed)])
    leaders = np.arange(count)
    for first in range(count):
        if leaders[first] == first:
            # Two equal families have equal hashes once the setup between them fills the diagonal.
            between = mixed[first]
            is_equal = (hashes - hashes[:, [first]] == (weights[first] - weights) * between).all(0)
            if is_equal.sum() > 1:
                is_equal &= (between == mixed[:, first]) & ((sizes == 1) | (between == within))
                is_equal &= (sizes[first] == 1) | (between == within[first])
                leaders[is_equal] = np.minimum(leaders[is_equal], first)
    return leaders


def _has_same_entries(given: Setups, merged: Setups, sizes: Ints) -> bool:
    """Check a merge exactly, since different rows may have equal hashes."""
    new = merged.family[np.unique(given.family, return_index=True)[1]]
    for old, table in zip(given.table, merged.table, strict=True):
        for rows in _row_blocks(len(new)):
            is_same = old[rows] == table[new[rows]].take(new, axis=1)
            np.fill_diagonal(is_same[:, rows], is_same[:, rows].diagonal() | (sizes[rows] == 1))
            if not is_same.all():
                return False
    return True


def _row_blocks(size: int) -> list[slice]:
    step = max(_ENTRIES_PER_BLOCK // size, 1)
    return [slice(start, start + step) for start in range(0, size, step)]
