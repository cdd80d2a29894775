"""Which rows of a jobs-and-machines table are jobs, and which columns are machines."""

from dataclasses import dataclass

import numpy as np

from instances.errors import InputError
from instances.formats import extras, sides, words
from instances.formats.cells import BLANK, NUMBER, TEXT
from instances.formats.grid import Grid
from instances.formats.meaning import quantity_column
from instances.formats.options import Options
from instances.formats.table import Table


@dataclass
class Layout:
    """The cells of times with jobs in rows, whichever way the file has them."""

    block: Grid
    jobs: list[str]  # all empty where a side has no labels
    machines: list[str]
    units: list[str | None]
    quantities: Grid | None
    names_in: int | None  # the file's column that names its rows
    ignored: list[str]


def lay_out(table: Table, options: Options) -> Layout:
    body = table.body
    heads = [(heading, body.column_place(i)) for i, heading in enumerate(table.headings)]
    unwanted = {i for i, (heading, _) in enumerate(heads) if heading and heading in options.ignore}
    names_in = sides.name_column(table, unwanted)
    names = [""] * len(body.rows) if names_in is None else body.column(names_in)
    stubs = [(name, body.row_place(i)) for i, name in enumerate(names)] if options.ignore else []
    no_rows, no_columns = extras.asked_to_ignore(options, stubs, heads)
    no_columns |= _text_columns(table)
    if names_in and not table.headings[0] and any(table.headings):
        no_columns.add(0)  # the index that pandas writes
    no_columns -= {names_in}
    columns = [i for i in range(len(heads)) if i not in no_columns and i != names_in]
    rows = [i for i in range(len(names)) if i not in no_rows]
    ignored = [table.title(i) for i in sorted(no_columns)]
    ignored += [names[i] or body.row_place(i) for i in sorted(no_rows)]
    _check_one_table(table, columns)
    corner = "" if names_in is None else table.headings[names_in]
    layout = Layout(
        block=body.take(rows, columns),
        jobs=[names[i] for i in rows],
        machines=[table.headings[i] for i in columns],
        units=[table.units[i] or words.unit_of(corner) for i in columns],
        quantities=None,
        names_in=None if names_in is None else int(body.columns[names_in]),
        ignored=ignored,
    )
    if any(layout.machines):
        # Other lines may well end before a number that stands under no heading.
        layout.block.written[:, [not heading for heading in layout.machines]] = True
    if not _jobs_in_rows(layout, table, corner, options):
        layout.block, layout.jobs, layout.machines = (
            layout.block.turn(),
            layout.machines,
            layout.jobs,
        )
        layout.units = [words.unit_of(name) or words.unit_of(corner) for name in layout.machines]
    _drop_other_rows(layout, options)
    _drop_other_columns(layout, options)
    if not layout.block.numeric_columns().any():
        raise InputError(f"no times are left after leaving out {', '.join(ignored) or 'the names'}")
    order = {name: place for place, name in enumerate([*table.headings, *names[-50:]])}
    ignored.sort(key=lambda name: order.get(name, len(order)))
    return layout


def _text_columns(table: Table) -> set[int]:
    """Columns that hold no number, and stand before the times or under no heading."""
    kinds = table.body.kinds
    numeric = table.body.numeric_columns()
    first = int(numeric.argmax())
    return {
        column
        for column, heading in enumerate(table.headings)
        if not numeric[column]
        and (kinds[:, column] == TEXT).any()
        and (column < first or not heading or "detail" in words.senses(heading))
    }


def _check_one_table(table: Table, columns: list[int]) -> None:
    """After an empty column, new names and then numbers are another table."""
    body = table.body
    numeric = (body.kinds == NUMBER).any(axis=0)
    timed = [i for i in columns if numeric[i] and not extras.is_no_machine(table.headings[i])]
    for column in map(int, np.flatnonzero(np.diff(body.columns) > 1) + 1):
        beyond = [i for i in timed if i > column]
        if timed and timed[0] < column and beyond and (body.kinds[:, column] == TEXT).any():
            raise InputError(
                f"a second table starts in {body.column_place(column)}; move it to another sheet, "
                f"or leave it out with --ignore {table.title(beyond[0])!r}"
            )


def _jobs_in_rows(layout: Layout, table: Table, corner: str, options: Options) -> bool:
    if options.jobs_in or table.size:
        return options.jobs_in != "columns"
    corner = next(filter(words.axis, [corner, *table.headings[:2]]), corner)
    return sides.jobs_in_rows(layout.jobs, layout.machines, corner, table.caption)


def _drop_other_rows(layout: Layout, options: Options) -> None:
    kinds = layout.block.kinds
    textual = (kinds == TEXT).any(axis=1) & ~(kinds == NUMBER).any(axis=1)
    jobs = extras.jobs_among(layout.jobs, textual.tolist())
    keep = [job or name in options.keep for job, name in zip(jobs, layout.jobs, strict=True)]
    layout.ignored += [name for name, kept in zip(layout.jobs, keep, strict=True) if not kept]
    layout.jobs = [name for name, kept in zip(layout.jobs, keep, strict=True) if kept]
    layout.block = layout.block.take(np.array(keep, dtype=bool))


def _drop_other_columns(layout: Layout, options: Options) -> None:
    block, labels = layout.block, layout.machines
    numeric = block.numeric_columns()
    quantities = {i: x for i, x in enumerate(labels) if extras.is_quantity(x) and numeric[i]}
    other = {i for i, x in enumerate(labels) if extras.is_no_machine(x) or extras.is_quantity(x)}
    for i in map(int, np.flatnonzero(~numeric)):
        texts = [x for x in block.cells[block.kinds[:, i] == TEXT, i] if not x.startswith("=")]
        if texts or (any(labels) and not labels[i] and (block.kinds[:, i] == BLANK).all()):
            other.add(i)
    # "Duration" beside named machines is a standard time, and by itself the only machine's.
    standard = {i for i, x in enumerate(labels) if words.senses(x) == {"time"}}
    if len(other | standard) < len(labels) and len(standard) == 1:
        other |= standard
    other -= {i for i, label in enumerate(labels) if label in options.keep}
    quantities = {i: label for i, label in quantities.items() if i in other}
    kept = [i for i in range(len(labels)) if i not in other]
    quantity = quantity_column(quantities, [labels[i] for i in kept], options)
    if quantity is not None:
        layout.quantities = block.take(columns=[quantity])
    layout.ignored += [labels[i] or block.column_place(i) for i in sorted(other - {quantity})]
    layout.block = block.take(columns=kept)
    layout.machines = [labels[i] for i in kept]
    layout.units = [layout.units[i] for i in kept]
