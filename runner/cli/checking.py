"""The time limit of a certificate's check, which `check` and `verify` share."""

from typing import Annotated

from runner.cli.reading import option

UNDECIDED = 3  # the exit code if the time for a check runs out
CheckTime = Annotated[
    str | None, option("T", "The time limit for checking a certificate.  [default: 60]")
]


def seconds_to_check(time: str | None) -> float:
    from algorithms.proofs import checker
    from algorithms.solving import checked_settings

    return checked_settings(checker.SECONDS if time is None else time, None, 0, prefix="--").time
