"""Give an instance that is in memory to the checker."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from time import monotonic

from algorithms.proofs import checker
from instances.formats.plain import plain_lines
from instances.instance import Instance

_MOST_SETUPS = 30_000_000  # The checker keeps a number for each, even if they are of few families.


def checkable(instance: Instance) -> Instance:
    """Leave out the setups if they are too many. They only delay jobs, so any bound still holds."""
    if not instance.family_setups or instance.family_setups.size <= _MOST_SETUPS:
        return instance
    tables = {name: table for name, table in instance.stored_tables.items() if name != "setups"}
    return Instance.of(tables, objective=instance.objective)


def established(
    instance: Instance, read_proof: Callable[[], Iterable[str]], seconds: float
) -> tuple[str, str]:
    """Return a certificate's objective and bound, or raise the checker's `Refusal` or `TooSlow`."""
    deadline = monotonic() + seconds
    if (smaller := checkable(instance)) is not instance:
        with suppress(checker.Refusal):
            return checker.established(plain_lines(smaller), read_proof(), seconds)
    return checker.established(plain_lines(instance), read_proof(), deadline - monotonic())
