"""One table of setups: from job down and to job across, or a row for each pair."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from instances.errors import InputError
from instances.formats import words
from instances.formats.amounts import MINUTES_IN, Namer, decimal_mark, read_amounts, tidy
from instances.formats.cells import BLANK, MARK, NUMBER, amount
from instances.formats.grid import Grid
from instances.formats.header import is_counting
from instances.formats.long_form import scatter
from instances.formats.options import Options
from instances.formats.reading import listed
from instances.formats.table import Mask, Table
from instances.instance import Floats, Instance, Ints


@dataclass
class Shop:
    """What the setups must fit."""

    instance: Instance
    unit: str | None
    options: Options
    notes: list[str]
    ignored: list[str]

    def left_out(self, name: str) -> bool:
        """Whether this job or machine was left out of the times, so that its setups must be."""
        return name_key(name) in self._left_out

    @cached_property
    def _left_out(self) -> set[str]:
        kept = self.instance.jobs + self.instance.machines
        return set(map(name_key, self.ignored)) - set(map(name_key, kept))


def holds_setups(table: Table) -> bool:
    """Whether both sides have the same names, or the headings say "from" and "to"."""
    down, across = table.body.column(0), table.headings[1:]
    if len(set(down)) < 2 or set(down) != set(across):
        return bool(pair_columns(table))
    # Jobs and machines may both be numbered from 1, but a job needs no setup after itself.
    diagonal = (table.body.cells[row, 1 + across.index(name)] for row, name in enumerate(down))
    return not is_counting(across) or all(amount(x, ".")[0] in (0, np.inf) for x in diagonal)


def read_setup_table(table: Table, shop: Shop, machines: Sequence[int]) -> Floats:
    if columns := pair_columns(table):
        setups = _from_pairs(_without_left_out(table, columns[:-1], shop), columns, shop)
    else:
        setups = _from_matrix(_without_left_out(table, [0], shop), shop, machines)
    n_jobs = shop.instance.n_jobs
    return np.broadcast_to(setups, (shop.instance.n_machines, n_jobs, n_jobs))


def _without_left_out(table: Table, names_in: list[int], shop: Shop) -> Table:
    if not shop.ignored or not any(table.headings):
        return table
    names = [table.body.column(column) for column in names_in]
    gone = set(filter(shop.left_out, set().union(*names)))
    rows = [i for i, row in enumerate(zip(*names, strict=True)) if gone.isdisjoint(row)]
    columns = [i for i, name in enumerate(table.headings) if name not in gone or len(names) > 1]
    headings = [table.headings[i] for i in columns]
    return replace(table, body=table.body.take(rows, columns), headings=headings)


def pair_columns(table: Table) -> list[int]:
    """The columns of machine (if there is one), from, to and time; none in a from-to table."""
    senses = [words.senses(heading) for heading in table.headings]
    numeric = (table.body.kinds == NUMBER).any(axis=0)
    before, after = (
        [i for i, found in enumerate(senses) if found & {"before", "after"} == {side}]
        for side in ("before", "after")
    )
    machine = [i for i, found in enumerate(senses) if found - {"name"} == {"machine"}]
    if before and after:
        pair = [before[0], after[0]]
        rest = [i for i in range(len(senses)) if numeric[i] and i not in (*pair, *machine)]
        timed = [i for i in rest if senses[i] & {"time", "setup"}] or rest
        if len(timed) == 1:
            return [*machine[:1], *pair, *timed]
    if len(senses) != 4 or numeric.sum() != 1:
        return []
    # Without such headings, the two columns that share names are the jobs, the earlier first.
    names = {i: set(table.body.column(i)) for i in range(4) if not numeric[i]}
    for pair_of_jobs in combinations(names, 2):
        if names[pair_of_jobs[0]] & names[pair_of_jobs[1]]:
            pair = sorted(pair_of_jobs, key=lambda i: (i in after) - (i in before))
            return [*(i for i in names if i not in pair), *pair, int(numeric.argmax())]
    return []


def _from_pairs(table: Table, columns: list[int], shop: Shop) -> Floats:
    *machine, before, after, time = columns
    body, instance = table.body, shop.instance
    places = [_indices(body.column(i), instance.machines, "machine") for i in machine]
    places += [_indices(body.column(i), instance.jobs, "job") for i in (before, after)]

    def name(row: int, _: int = 0) -> str:
        cells = body.row(row)
        return f"from {cells[before]!r} to {cells[after]!r}" + "".join(
            f" on {cells[i]!r}" for i in machine
        )

    same = (places[-1] == places[-2])[:, None]
    values = _values(body.take(columns=[time]), same, [table.units[time]], name, shop)[:, 0]
    setups = np.full((instance.n_machines,) * len(machine) + (instance.n_jobs,) * 2, np.inf)
    if clash := scatter(setups, tuple(places), values):
        first, second = (body.quote(row, time) for row in clash)
        raise InputError(f"the setup {name(clash[0])} has two times: {first} and {second}")
    return setups


def _from_matrix(table: Table, shop: Shop, machines: Sequence[int]) -> Floats:
    instance, body = shop.instance, table.body
    corner, *across = table.headings
    if any(across):
        down, block = body.column(0), body.take(columns=range(1, len(table.headings)))
    elif body.kinds.shape == (instance.n_jobs, instance.n_jobs):
        down, across, block = list(instance.jobs), list(instance.jobs), body
        shop.notes.append("setups without names, read in the order of the jobs")
    else:
        raise InputError(
            "write the jobs' names down the first column and along the first row, "
            "or give rows headed machine, from, to and time"
        )
    if _later_job_in_rows(corner, table.ignored):
        block, down, across = block.turn(), across, down
    first, second = ("column", "row") if block.turned else ("row", "column")
    shop.notes.append(f"a setup leads from its {first}'s job to its {second}'s")
    before, after = (_all_jobs(names, instance, machines) for names in (down, across))
    units = [words.unit_of(corner)] * len(after)
    same = before[:, None] == after
    setups = np.full((instance.n_jobs, instance.n_jobs), np.inf)
    setups[np.ix_(before, after)] = _values(
        block, same, units, lambda row, column: f"from {down[row]!r} to {across[column]!r}", shop
    )
    return setups


def _later_job_in_rows(corner: str, titles: list[str]) -> bool:
    """A corner names the rows first, unless its arrows say otherwise."""
    parts = re.findall(r"[^\W\d_]+|[↓→]", corner)
    sides = [side for part in parts for side in words.senses(part) & {"before", "after"}]
    arrows = [part for part in parts if part in "↓→"]
    if sides and len(arrows) == len(sides):
        return bool((sides[0] == "after") == (arrows[0] == "↓"))
    if sides == ["after"] and not any("before" in words.senses(title) for title in titles):
        raise InputError(
            f"the corner {corner!r} may name either side; write From \\ To there if each row is "
            "the job before, or To \\ From if each column is"
        )
    return sides[:1] == ["after"]


def _values(block: Grid, same: Mask, units: list[str | None], name: Namer, shop: Shop) -> Floats:
    """The setups of a block in the unit of the times. What a job has to itself does not count."""
    block = replace(
        block,
        cells=np.where(same, "", block.cells),
        kinds=np.where(same, BLANK, block.kinds),
        written=block.written | same,
    )
    for row, column in np.argwhere(block.kinds == MARK):
        if block.cells[row, column].strip("-–—"):
            raise InputError(
                f"{name(row, column)}: {block.quote(row, column)}, but an order of jobs cannot be "
                "forbidden; write a very long setup, or a dash for none"
            )
    mark = decimal_mark(block, shop.options.decimal, shop.notes)
    amounts = read_amounts(block, mark, units, name, shop.notes)
    if amounts.unit is None or amounts.unit == shop.unit:
        return amounts.values
    if amounts.unit not in MINUTES_IN or shop.unit not in MINUTES_IN:
        shop.notes.append(f"setups in {amounts.unit}, and the times taken to be so too")
        if shop.unit:
            raise InputError(f"the setups are in {amounts.unit} and the times in {shop.unit}")
        return amounts.values
    shop.notes.append(f"setups turned from {amounts.unit} into {shop.unit}")
    return tidy(amounts.values * MINUTES_IN[amounts.unit] / MINUTES_IN[shop.unit])


def _all_jobs(names: list[str], instance: Instance, machines: Sequence[int]) -> Ints:
    """A side of a from-to table must name, once each, every job that these machines can run."""
    jobs = _indices(names, instance.jobs, "job")
    counts = np.bincount(jobs, minlength=instance.n_jobs)
    if counts.max(initial=0) > 1:
        raise InputError(f"the job {instance.jobs[counts.argmax()]!r} is listed twice; keep one")
    lacking = (counts == 0) & np.isfinite(instance.times[:, list(machines)]).any(axis=1)
    if lacking.any():
        names = [instance.jobs[job] for job in np.flatnonzero(lacking)]
        raise InputError(
            f"there are no setups for {listed(names)}; add a row and a column for each"
        )
    return jobs


def _indices(names: list[str], known: Sequence[str], side: str) -> Ints:
    exact = {name: i for i, name in enumerate(known)}
    loose = {name_key(name): i for i, name in enumerate(known)}
    found = {name: exact.get(name, loose.get(name_key(name), -1)) for name in dict.fromkeys(names)}
    if strangers := [name for name, i in found.items() if i < 0]:
        nearest = difflib.get_close_matches(strangers[0], known, n=1)
        hint = f"did you mean {nearest[0]!r}?" if nearest else f"they have {listed(known)}"
        raise InputError(f"the times have no {side} {listed(list(map(repr, strangers)))}; {hint}")
    return np.array([found[name] for name in names], dtype=np.int64)


def name_key(name: str) -> str:
    """A name without case, spaces or a unit: `Mill (min)` among the times is `mill` here."""
    if words.unit_of(name):
        name = name.partition("(")[0].partition("[")[0]
    return words.key(name).replace(" ", "")
