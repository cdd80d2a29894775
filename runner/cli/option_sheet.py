"""Takes a command's options from the sheet `makespan` of its workbook."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args, get_origin

import typer

from instances.errors import InputError
from instances.formats.messages import naming, quoted
from instances.formats.shop.option_sheet import NAME, OptionSheet, Stated, read_option_sheet
from instances.formats.spelling import loose_name
from runner.cli.console import note

# A workbook may come from anyone, so it never says where or what the command writes.
_NEVER = ("output", "proof", "json", "print_checker")
_FILES = ("setups", "closed", "compare", "replan")
_THIS_WORKBOOK = "this workbook"
# The command line replaces the sheet's value of an option, but of these only the names it gives.
_BY_NAME = {"role": lambda x: x.rpartition("=")[0], "param": lambda x: x.partition("=")[0]}


@contextmanager
def option_sheet(
    context: typer.Context, given: dict[str, Any], annotations: Mapping[str, Any]
) -> Iterator[OptionSheet]:
    """Add the sheet's options to those that were given, and give the sheet.

    An error in the block that speaks of one of them says where it is.
    """
    is_off = {NAME, f"sheet {NAME}"} & set(map(loose_name, given["ignore"] or ()))
    file = given["file"]
    sheet = OptionSheet() if is_off else _apply(context, given, _kinds(annotations))
    try:
        yield sheet
    except InputError as error:
        for row in sheet.rows:
            flag = f"--{row.option.replace('_', '-')}"
            if str(error).startswith(flag) or f"unknown {row.option} " in str(error):
                raise InputError(f"{error} ({flag} is set in {file}, {row.place})") from None
        raise


def _apply(context: typer.Context, given: dict[str, Any], known: Mapping[str, type]) -> OptionSheet:
    """Return the sheet, with those of its rows that count."""
    rows = (sheet := read_option_sheet(file := given["file"], known)).rows
    values, typed = defaultdict[str, list[Any]](list), {x for x in given if _is_typed(context, x)}
    typed |= {"compare", "replan"} if typed & {"compare", "replan"} else set()
    # For `check`, `time` is another limit. `evaluate` has no use for a limit on a compared plan.
    if context.info_name != "solve":
        typed |= (
            {"time"}
            if given["replan"] or any(x.option == "replan" for x in rows)
            else {"time", "most_moves"}
        )
    for row in rows:
        if row.option in _NEVER:
            note(f"note: {row.place} is not used: give --{row.option} on the command line")
        elif row.option in given and (row.option not in typed or row.option in _BY_NAME):
            with naming(file), naming(row.place):
                if values[row.option] and known[row.option] is not list:
                    raise InputError(f"{row.option} is given twice; keep one row")
                values[row.option].append(_value(row, known[row.option], file))
    for name, found in values.items():
        if key := _BY_NAME.get(name):
            own = {loose_name(key(x)) for x in given[name] or ()}
            found = [*(x for x in found if loose_name(key(x)) not in own), *(given[name] or ())]
        given[name] = found if known[name] is list else found[0]
    return sheet._replace(rows=[row for row in rows if row.option in values])


def _kinds(annotations: Mapping[str, Any]) -> dict[str, type]:
    """Name each option with its type, such as `int`, or `list` if it may be repeated."""
    kinds = dict[str, type]()
    for name, annotation in annotations.items():
        stated = get_args(annotation)[0]
        kind = (get_args(stated) or [stated])[0]  # It is the first of `int | None`.
        kinds[name.removeprefix("as_")] = get_origin(kind) or kind
    return kinds


def _is_typed(context: typer.Context, name: str) -> bool:
    return getattr(context.get_parameter_source(name), "name", "") == "COMMANDLINE"


def _value(row: Stated, kind: type, file: Path) -> Any:
    """A file's name counts from the workbook's folder. Quotes from a command line may stay."""
    text = row.value[1:-1] if row.value[0] == row.value[-1] in "\"'" else row.value
    if row.option in _FILES:
        return file if loose_name(text) == _THIS_WORKBOOK else file.parent / text
    try:
        return int(text) if kind is int else text
    except ValueError:
        raise InputError(f"{row.option} takes a whole number, not {quoted(text)}") from None
