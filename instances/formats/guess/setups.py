"""Decide what the tables of `--setups` are between, and which machine each of them is for."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from instances.errors import InputError, unknown
from instances.formats.cannot_run import means_cannot_run
from instances.formats.cells.book import Book
from instances.formats.cells.values import NUMBER, as_text
from instances.formats.guess.draft import Draft
from instances.formats.guess.labels import FIGURES
from instances.formats.guess.setup_forms import is_setup_sheet, list_columns, names_in, special_name
from instances.formats.guess.setup_tables import Names, Source, key_of, read_names
from instances.formats.guess.table import find_table
from instances.formats.guess.vocabulary import BRACKETS, words
from instances.formats.layout import START, Line, Role, SetupGroup
from instances.formats.messages import counted, listed, naming
from instances.formats.spelling import loose_name, split_list
from instances.instance import Ints


def find_sources(path: Path, book: Book, sheets: list[str], draft: Draft) -> Iterator[Source]:
    """Find the tables of setups among some sheets of a file."""
    left_out, machines = _left_out(draft), draft.machine_names
    with naming(path):
        grids = {name: book.grid(name) for name in sheets}
        names = [
            name
            for name, grid in grids.items()
            if (grid.kinds == NUMBER).any() and min(grid.kinds.shape) > 1
            if not left_out & set(map(key_of, _spellings(name)[:2]))
        ]
        if not names:
            raise InputError("it holds no table of setups, with a row and a column for each job")
        likely = [
            x for x in names if _machine_of(x, machines) is not None or is_setup_sheet(x, grids[x])
        ]
        for name in [x for x in likely if not words(x).has("cost")] or names:
            with naming(name and f"sheet {name!r}"):
                yield Source(path, find_table(grids[name], name))


def find_setups(sources: list[Source], draft: Draft) -> tuple[SetupGroup, ...]:
    """Group the tables by what they are between: the jobs, or the families of some column."""
    groups: dict[Line | None, list[Source]] = defaultdict(list)
    for source in sources:
        with source.naming():
            groups[_family_column(source, draft)].append(source)
    found: dict[Line | None, SetupGroup] = {}
    for line, group in groups.items():
        values = draft.job_names if line is None else _values(line)
        names = Names(values, line, [x for source in group for x in names_in(source.table)])
        title = "jobs" if line is None else f"the families in {line.shown}"
        tables = [
            read_names(source, machines, names, _left_out(draft), draft)
            for source, machines in _with_machines(group, title, draft)
        ]
        mounted = [START] * len(draft.machine_names)
        found[line] = SetupGroup(
            names.all, names.of_job, line.shown if line else "", tables, mounted
        )
        draft.found |= {line: Role.FAMILY} if line else {}
    for line in [x for x in draft.lines if x.jobs is None and _is_open(x, draft, Role.MOUNTED)]:
        _find_mounted(line, found, draft)
    return tuple(found.values())


def _is_open(line: Line, draft: Draft, role: Role) -> bool:
    """Whether a line has no other use, and could have this role."""
    claims = None, Role.UNKNOWN, Role.TOOL, role
    is_unused = line not in draft.found and draft.claims.get(line) in claims
    return is_unused and line.machines is not line.jobs and line.cell_of_each_owner is not None


def _values(line: Line) -> list[str]:
    return list(map(as_text, line.cell_of_each_owner or ()))


def _left_out(draft: Draft) -> set[str]:
    """The jobs and machines that are left out of the times. So are their setups."""
    lines = [x for x in draft.lines if Role.EXCLUDED in (x.given, draft.found.get(x))]
    kept = [*draft.job_names, *draft.machine_names] if lines else []
    return {key_of(line.label) for line in lines} - {"", *map(key_of, kept)}


def _family_column(source: Source, draft: Draft) -> Line | None:
    """Choose the column whose values are the names in a table. None stands for the jobs."""
    table, is_list = source.table, list_columns(source.table) is not None
    jobs = set(map(key_of, draft.job_names))
    written = {key_of(name): name for name in names_in(table)}
    names = {x for x, name in written.items() if x in jobs or not special_name(name)}
    names -= _left_out(draft)
    headings = table.headings if is_list else table.headings[:1]
    about = loose_name(" ".join([source.path.stem, *headings, *table.titles]))

    def evidence(line: Line) -> tuple[float, bool, bool, bool]:
        """Why a column may hold the families. Earlier entries count for more."""
        values = set(map(key_of, _values(line))) - {""}
        is_named = bool(line.label) and loose_name(line.label) in about
        is_family = line.given in (Role.FAMILY, Role.TOOL) or words(line.label).has("family")
        return (
            len(values & written.keys()) / max(len(values), 1),
            is_named,
            is_family,
            values == names,
        )

    columns = [
        line
        for line in draft.lines
        if line.jobs is not None and _is_open(line, draft, Role.FAMILY)
        if line.given or not words(line.label).has(f"{FIGURES} quantity measure time total")
    ]
    if not columns or not (is_list or any(table.headings)):
        return None
    best = max(columns, key=evidence)
    share, is_named, is_family, is_exact = evidence(best)
    is_labelled = is_named or is_family
    is_clear = share == 1 and is_labelled and (is_exact or names != jobs)
    if not share or (names <= jobs and (is_list or names == jobs) and not is_clear):
        return None
    if share < 1 and 2 * len(names & jobs) > len(names) and not is_labelled:
        return None
    rivals = [x for x in columns if evidence(x) == evidence(best) and _values(x) != _values(best)]
    if rivals:
        titles = listed([line.title for line in (best, *rivals)])
        raise InputError(
            f"the names fit each of {titles}; write the right one in the top left cell"
        )
    return best


def _with_machines(
    sources: list[Source], title: str, draft: Draft
) -> list[tuple[Source, list[int]]]:
    """Pair each of the tables between the same things with the machines that it holds for."""
    machines, first = draft.machine_names, sources[0]
    every = list(range(len(machines)))
    named = [_machine_of(x.table.sheet, machines) for x in sources]
    if len(sources) > 1 and (not first.table.sheet or first.path != sources[-1].path):
        cure = f"give --setups once for each of {listed(machines, 30)}, in that order"
        named = [_machine_of(source.path.stem, machines) for source in sources]
        with naming(sources[-1].path):
            if len(sources) != len(machines):
                found = f"{len(sources)} such tables for {counted(len(machines), 'machine')}"
                raise InputError(f"there are {found}; {cure}")
            if set(named) == set(every) and named != every:
                raise InputError(f"the files' names are in another order than the machines; {cure}")
        draft.notes.append(f"setups between {title} from a file for each machine, in order")
        return [(source, [machine]) for machine, source in enumerate(sources)]
    if named == [None]:
        columns = list_columns(first.table)
        is_shared = columns is None or columns.machine is None
        how = "the same on every machine" if is_shared else "from a row for each machine and pair"
        draft.notes.append(f"setups between {title}, {how}")
        return [(first, every)]
    with naming(first.path):
        for source, machine in zip(sources, named, strict=True):
            if machine is None:
                problem = unknown("machine", source.table.sheet, machines)
                raise InputError(f"name each sheet after its machine: {problem}")
            if named.count(machine) > 1:
                raise InputError(f"two sheets hold the setups of {machines[machine]!r}; keep one")
        if lacking := [name for i, name in enumerate(machines) if i not in named]:
            raise InputError(
                f"no sheet holds the setups of {listed(lacking)}; add one of that name"
            )
    draft.notes.append(f"setups between {title} from a sheet for each machine")
    return [(sources[named.index(machine)], [machine]) for machine in every]


def _machine_of(name: str, machines: Sequence[str]) -> int | None:
    """Find the machine that a sheet such as `Mill` or `Setups Mill` is named after."""
    keys = [key_of(machine[:31]) for machine in machines]  # Excel cuts names at 31 characters.
    return next((keys.index(key_of(x)) for x in _spellings(name) if x and key_of(x) in keys), None)


def _spellings(name: str) -> list[str]:
    """Return a name as it is, without a word such as `Setups`, and without one such as `Mould`."""
    return [name, _without(name, "setup"), _without(name, "setup family")]


def _without(label: str, meanings: str) -> str:
    text = re.sub("(?i)set[ -]up", "setup", label)
    return re.sub(r"[^\W\d_]+", lambda x: "" if words(x[0]).mean(meanings) else x[0], text).strip(
        " _-–"
    )


def machines_of_setup(line: Line, draft: Draft) -> Ints | None:
    """Find the machines that a line of setups is for. Return None if its heading does not tell."""
    if line.machines is not None:
        return line.machines
    # `Setup Mill (min)` and `Mill run time` are about the same machine.
    own, *names = (
        re.sub(r"[\W_]", "", loose_name(_without(BRACKETS.sub(" ", x), "setup time idle filler")))
        for x in (line.label, *draft.machine_names)
    )
    if own and names.count(own) == 1:
        return np.array([names.index(own)])
    is_general = line.given or words(line.label).only("setup time job machine idle")
    return np.arange(len(names))[:, None] if is_general else None


def _find_mounted(line: Line, found: Mapping[Line | None, SetupGroup], draft: Draft) -> None:
    """If a row names each machine's present family, let the first setups start from there."""
    texts = ["" if means_cannot_run(text) else text for text in _values(line)]
    rows = {
        x: {key_of(name): i for i, name in enumerate(setups.names)} for x, setups in found.items()
    }
    meant = [x for x in found if rows[x].keys() & set(map(key_of, texts))]
    if draft.claims.get(line) is Role.MOUNTED:
        label = set(loose_name(line.label).split())
        by_label = [x for x in found if label & set(loose_name(x.label if x else "").split())]
        # `Mounted colour` is passed over if there is no table of colours.
        is_specific = words(line.label).has("family") and "family" not in label
        meant = by_label or (meant if is_specific else list(found))
    elif "".join(texts).isdigit():
        return
    draft.found |= {line: Role.MOUNTED} if meant else {}
    for machine, text in enumerate(texts if meant else ()):
        for name in [text] if any(key_of(text) in rows[x] for x in meant) else split_list(text):
            having = [x for x in meant if key_of(name) in rows[x]]
            where = f"{line.shown} gives {name!r} for {draft.machine_names[machine]!r}"
            if len(having) > 1:
                raise InputError(
                    f"{where}, which is in several tables; use a row for each, like 'Mounted mould'"
                )
            if having:
                found[having[0]].mounted[machine] = rows[having[0]][key_of(name)]
            elif not special_name(name):
                raise InputError(
                    f"{where}, but no table of setups has it; correct the name, or add a row for it"
                )
