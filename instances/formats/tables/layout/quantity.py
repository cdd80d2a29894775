"""Choose the column of quantities, by which the cells are multiplied or divided."""

from instances.errors import InputError
from instances.formats.messages import listed
from instances.formats.options import ReadingOptions
from instances.formats.roles import Line, Role
from instances.formats.sheets import vocabulary

_CHOICES = (
    "give --cells time if a cell is the job's whole time, --cells unit-time if it is the time "
    "for one piece, or --cells rate if it is pieces in a unit of time"
)


def mark_quantity(
    candidates: list[Line], time_columns: list[Line], options: ReadingOptions
) -> None:
    """Give the role QUANTITY to the one candidate, if `--cells` says that a quantity is used."""
    candidates = [line for line in candidates if line.given] or candidates
    if options.cells == "time":
        return
    if options.cells is None:
        if candidates:
            raise InputError(f"{candidates[0].label!r} is a quantity; {_CHOICES}")
        if rate := next((x.label for x in time_columns if vocabulary.is_rate(x.label)), None):
            raise InputError(f"{rate!r} looks like a rate, which needs a quantity; {_CHOICES}")
        return
    if not candidates:
        raise InputError(
            f"--cells {options.cells} needs a quantity for each job, headed Quantity, "
            "or named with --role NAME=quantity"
        )
    if len(candidates) > 1:
        raise InputError(
            f"there are several quantities ({listed([line.label for line in candidates])}); "
            "leave out all but one with --ignore NAME"
        )
    candidates[0].role = Role.QUANTITY
