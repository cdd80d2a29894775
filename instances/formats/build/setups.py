"""Read the setups of each job, and the tables of setups. Of several, the longest counts."""

import numpy as np

from instances.errors import InputError
from instances.formats.build.times import read_line, scatter
from instances.formats.cannot_run import DASHES
from instances.formats.caveats import Caveat
from instances.formats.cells.amounts import decimal_mark, numbers_in, read_amounts
from instances.formats.cells.values import CANNOT_RUN
from instances.formats.layout import ANY, START, Layout, Role, SetupGroup, SetupTable
from instances.formats.limits import MAX_SETUPS
from instances.formats.messages import GIVE_FAMILY, counted, listed, naming
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading
from instances.instance import Floats, Ints
from instances.setups import Setups

# With more entries than this, setups for each job are added to the times where that is the same.
_LARGE = 20_000_000


def job_setups(layout: Layout, reading: Reading, options: ReadingOptions) -> Floats | None:
    """Read the setups that do not depend on the job before, as machines × jobs."""
    if not (lines := layout.with_role(Role.SETUP, Role.FIRST_SETUP)):
        return None
    every, first = np.zeros((2, *reading.times.shape[::-1]))
    for line in lines:
        values, unit = read_line(line, options, reading.notes)
        values = reading.in_unit(np.where(values < np.inf, values, 0), unit, "setups")
        setups = every if line.role is Role.SETUP else first
        places = (line.machines,) if line.jobs is None else (line.machines, line.jobs)
        setups[places] = np.maximum(
            setups[places], values[:, None] if line.jobs is None else values
        )
    reading.raise_to("first_setups", first)
    return every if every.any() else None


def add_setups(
    layout: Layout, reading: Reading, options: ReadingOptions, own: Floats | None = None
) -> None:
    n_jobs, n_machines = reading.times.shape
    entries = n_machines * n_jobs**2
    if own is None and not layout.setups:
        return
    if (
        own is not None
        and entries > _LARGE
        and not layout.setups
        and "release" not in reading.optional
    ):
        reading.times = reading.times + own.T
        reading.notes.append("each job's setup added to its time")
        return
    if entries > MAX_SETUPS:
        raise InputError(f"machines × jobs × jobs is over the limit of {MAX_SETUPS:,} setups")
    # Jobs that agree in all these keys have the same setups, so one of them stands for the others.
    keys = [group.of_job for group in layout.setups] + ([] if own is None else list(own))
    _, leaders, family = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    setups = Setups(family.ravel(), np.zeros((n_machines, len(leaders), len(leaders))))
    if own is not None:
        reading.job_setups = own
        setups.table[:] = own[:, None, leaders]
        reading.raise_to("first_setups", own)
    for group in layout.setups:
        reading.changeovers.append((group, values := _read_group(group, reading, options)))
        _expand(group, values, setups, leaders, reading, options)
    if len(layout.setups) + (own is not None) > 1:
        reading.notes.append("of several setups for one change, the longest counts")
    reading.optional["setups"] = setups


def apply_diagonal(reading: Reading, diagonal: Floats, meaning: str | None, use: str) -> None:
    """Use the diagonals, machines × jobs, as first setups, or else doubt them if they vary."""
    if meaning == "first":
        reading.raise_to("first_setups", diagonal)
        if reading.diagonal is None:
            reading.notes.append("the diagonal of the setups read as the first setups")
    elif meaning is None:
        given = np.where(np.inf > reading.times.T, diagonal, np.inf)
        caveat = Caveat(
            f"The diagonal of the setups is not constant, and is {use}",
            "the diagonal holds no first setups",
            "--diagonal ignore",
            "give --diagonal first, if it holds each job's setup when it is a machine's first",
        )
        if (np.where(given < np.inf, given, 0).max(axis=1) > given.min(axis=1)).any():
            reading.caveats += [caveat] * (caveat not in reading.caveats)


def _read_group(group: SetupGroup, reading: Reading, options: ReadingOptions) -> Floats:
    """Read machines × names × names, with ANY and START as the last two. inf is "not given"."""
    size = len(group.names) + 2
    values = np.full((reading.times.shape[1], size, size), np.inf)
    for table in group.tables:
        with naming(table.path), naming(table.sheet and f"sheet {table.sheet!r}"):
            _check_all_listed(table, group, reading)
            numbers = _read_table(table, group, reading, options)
            if numbers[(numbers < np.inf) & (table.after == START)].any():
                raise InputError("a setup after the last job is not modelled; delete that column")
            places = table.machines, table.before, table.after
            if not table.is_list:
                values[places] = numbers
                continue
            *indices, flat = (x.ravel() for x in np.broadcast_arrays(*places, numbers))
            if conflict := scatter(values, tuple(indices), flat):
                first, second = (table.cells.quote(row % len(numbers), 0) for row in conflict)
                raise InputError(f"one setup has two times: {first} and {second}; keep one")
    # A setup from or to any other name fills what is not given exactly, and is a first setup too.
    given = np.where(values < np.inf, values, -1)
    general = np.maximum(given[:, ANY, None, :], given[:, :, ANY, None])
    general = np.where(general < 0, given[:, ANY, ANY, None, None], general)
    return np.where((given < 0) & (general >= 0) & ~np.eye(size, dtype=bool), general, values)


def _read_table(
    table: SetupTable, group: SetupGroup, reading: Reading, options: ReadingOptions
) -> Floats:
    """Read the cells in the unit of the times. A fault on the diagonal is passed over."""
    labels = np.array([*group.names, "*", "Start"], dtype=object)
    before, after = np.broadcast_arrays(labels[table.before], labels[table.after])

    def name(row: int, column: int) -> str:
        return f"from {before[row, column]!r} to {after[row, column]!r}"

    numbers = numbers_in(table.cells, ".")[0]
    cells = table.cells.cleared(
        (table.before == table.after) & ~((numbers >= 0) & (numbers < np.inf))
    )
    for row, column in np.argwhere(cells.kinds == CANNOT_RUN):
        if cells.cells[row, column].strip(DASHES):
            raise InputError(
                f"{name(row, column)}: {cells.quote(row, column)}, but an order of jobs cannot be "
                "forbidden; write a very long setup, or a dash for none"
            )
    mark = decimal_mark(cells, options.decimal, reading.notes)
    values, unit = read_amounts(cells, mark, [table.unit] * len(cells.columns), name, reading.notes)
    return reading.in_unit(values, unit, "setups")


def _check_all_listed(table: SetupTable, group: SetupGroup, reading: Reading) -> None:
    """Each job that the table's machines can run must have its name, or its family's, in it."""
    if table.is_list and (not group.family or len(set(group.of_job)) == 1):
        return
    runs = np.isfinite(reading.times[:, np.unique(table.machines)]).any(axis=1)
    both = np.append(table.before, table.after)
    for side in [both] if table.is_list else [table.before, table.after]:
        is_open = ANY in (table.after if table.is_list else side)
        if not is_open and (lacking := np.flatnonzero(runs & ~np.isin(group.of_job, side))).size:
            names = [group.names[index] for index in group.of_job[lacking]]
            if not names[0]:
                job = reading.instance().jobs[lacking[0]]
                raise InputError(f"the job {job!r} has no {group.family}; give it one")
            cure = "" if group.family else GIVE_FAMILY
            raise InputError(f"there are no setups for {listed(names)}; add them{cure}")


def _expand(
    group: SetupGroup,
    values: Floats,
    setups: Setups,
    leaders: Ints,
    reading: Reading,
    options: ReadingOptions,
) -> None:
    """Raise the setups between jobs, and the first setups, to those of their families."""
    of_job, missing = group.of_job, 0
    use = "read as setups within a family" if group.family else "left out"
    apply_diagonal(reading, values.diagonal(axis1=1, axis2=2)[:, of_job], options.diagonal, use)
    names = of_job[leaders]
    same = names[:, None] == names
    for machine, runs in enumerate(np.isfinite(reading.times.T)):
        between = values[machine][np.ix_(names, names)]
        counts = np.bincount(setups.family[runs], minlength=len(leaders))
        missing += int(counts @ (np.isinf(between) & ~same) @ counts)
        between[np.isinf(between)] = 0.0
        # A number such as 9999 on the diagonal only fills the cell.
        is_filler = between > np.where(same, 0, between).max() if not same.all() else False
        between[same & (is_filler | (options.diagonal == "first"))] = 0.0
        values[machine, names, names] = between.diagonal()  # A mounted family needs it too.
        np.maximum(setups.table[machine], between, out=setups.table[machine])
    reading.raise_to("first_setups", values[np.arange(len(values)), group.mounted][:, of_job])
    if missing:
        reading.notes.append(f"{counted(missing, 'setup')} not given, read as 0")
    # A family that no job has may be a misspelt one, or a word for any family.
    strange = np.setdiff1d(np.arange(len(group.names)), [*of_job, *group.mounted])
    if missing and len(strange) and all(table.is_list for table in group.tables):
        shown = listed([repr(group.names[index]) for index in strange])
        finding = (
            f"The setups name {shown}, which no job has, and lack some pairs that jobs need. "
            "Correct the names, write * for any family, or add the pairs with a setup of 0"
        )
        reading.caveats.append(Caveat(finding, "the setups that are not given are 0"))
