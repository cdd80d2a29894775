"""Lower bounds on the makespan: how one compares with the makespan of a schedule."""

# On decimal times, a bound proves a makespan optimal if it comes within this share of it.
TOLERANCE = 1e-9


def meets(bound: float, makespan: float, whole: bool) -> bool:
    """Whether a lower bound proves a makespan optimal."""
    return bound >= (makespan if whole else makespan * (1 - TOLERANCE))


def disproves(makespan: float, bound: float, whole: bool = False) -> bool:
    """Whether a schedule's makespan shows that a bound is false, beyond rounding error."""
    return bound > makespan * (1 + TOLERANCE) or (whole and bound >= makespan + 0.5)
