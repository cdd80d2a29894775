"""Make the shop that is left when an earlier plan has been followed up to the beginning."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from instances.errors import InputError
from instances.fields import FIELDS, SETUPS
from instances.formats.caveats import Caveat
from instances.formats.guess.setup_tables import key_of
from instances.formats.layout import Role
from instances.formats.messages import listed, quoted
from instances.formats.options import ReadingOptions
from instances.formats.plan_check import finder
from instances.formats.result import Detail
from instances.formats.shop.progress import ROUNDING, Planned, left_of, read_planned, was_closed
from instances.formats.shop.record import Progress, Row, ShopReading
from instances.formats.spelling import loose_name
from instances.formats.units import MINUTES_IN, round_near_whole
from instances.instance import Floats, Instance, Ints
from instances.setups import Setups
from instances.shop_floor import NONE


def replanned(shop: ShopReading, path: Path, options: ReadingOptions) -> ShopReading:
    follower = _Follower(shop)
    rows = read_planned(path, options, follower.calendar.begin, follower.unit)
    if repeated := [x for x, count in Counter(row.job for row in rows).items() if count > 1]:
        raise InputError(f"the plan has {listed(repeated)} more than once; keep one row of each")
    if (
        last := max((x.end_at for x in rows if x.is_old), default=None)
    ) and last > follower.calendar.begin:
        raise InputError(
            f"it began after --begin, since it has a job done by {last:%Y-%m-%d %H:%M}; "
            "give the new beginning, as in --begin now"
        )
    for row in sorted(rows, key=lambda row: (row.setup_at, row.end_at)):
        follower.follow(row)
    return follower.rest()


class _Follower:
    """It goes through the plan in order of time. Jobs are numbered as in the table of times."""

    def __init__(self, shop: ShopReading) -> None:
        instance, reading = shop.as_read, shop.reading
        assert reading.calendar is not None and reading.unit is not None
        self._shop, self._instance, self.calendar = shop, instance, reading.calendar
        self.unit = 60 * MINUTES_IN[reading.unit]  # in seconds
        self._job_of = finder(instance.jobs, "job")
        self._machine_of = finder(instance.machines, "machine")
        self._times = instance.times.copy()
        self._first = instance.table_or_default("first_setups").copy()
        self._release = instance.table_or_default("release").copy()
        self._mounted, self._running = shop.floor.mounted.copy(), shop.floor.running.copy()
        self._planned, self._is_left = shop.floor.planned.copy(), np.ones(instance.n_jobs, bool)
        self._last: dict[int, Planned] = {}
        self._taken_off: dict[int, int] = {}  # the tool that another machine has taken from each
        n, m = instance.times.shape
        self._progress = Progress(
            [], [], [], np.zeros(n), [""] * n, [[] for _ in range(m)], [np.inf] * n
        )

    def follow(self, row: Planned) -> None:
        job, machine = self._job_of(row.job), self._machine_of(row.machine)
        is_done = row.is_old or row.end_at <= self.calendar.begin
        has_begun = is_done or row.setup_at < self.calendar.begin or row.was_running
        if has_begun and isinstance(machine, int):
            self._last[machine] = row
            self._mount(machine, row, job)
        if is_done:
            self._progress.done.append(self._as_done(row, job))
        if isinstance(job, str):
            self._progress.removed.extend([row.job] * (not is_done))
            return
        self._is_left[job], self._progress.machines[job] = not is_done, row.machine
        self._planned[job] = machine if isinstance(machine, int) else self._instance.n_machines
        if not is_done and isinstance(machine, int):
            self._progress.schedule[machine].append(job)
            self._progress.starts[job] = (row.setup_at - self.calendar.begin).total_seconds()
        if has_begun and not row.is_old and isinstance(machine, int):
            self._doubt_closure(row, job, machine)
        if has_begun and not is_done:
            if isinstance(machine, int) and self._times[job, machine] < np.inf:
                self._go_on(row, job, machine)
            else:
                self._doubt(
                    f"{quoted(row.job)} was running on {quoted(row.machine)}, which can no longer "
                    "run it, so all of it is planned again. To let it wait there, use --closed",
                    f"{quoted(row.job)} must begin again",
                )

    def rest(self) -> ShopReading:
        shop, kept = self._shop, np.flatnonzero(self._is_left)
        if not len(kept):
            raise InputError("all the jobs have ended by --begin, so there is nothing left to plan")
        if (self._planned == NONE).all() and not self._progress.done:
            self._doubt("No job of the earlier plan is in the table", "all the jobs are new")
        for machine, row in self._last.items():
            if self._running[machine] == NONE:
                self._set_up_after(machine, row)
        self._remount()
        self._doubt_amounts()
        old, names, jobs = shop.floor, self._instance.jobs, kept.tolist()
        floor = replace(
            old,
            instance=self._instance_of(kept),
            tools=old.tools[kept],
            mounted=self._mounted,
            running=np.where(self._running == NONE, NONE, kept.searchsorted(self._running)),
            planned=self._planned[kept],
            due=None if old.due is None else old.due[kept],
        )
        progress = self._progress._replace(
            new=[names[job] for job in kept if self._planned[job] == NONE],
            done_before=self._progress.done_before[kept],
            machines=[self._progress.machines[job] for job in kept],
            starts=[self._progress.starts[job] for job in jobs],
            schedule=[kept.searchsorted(own).tolist() for own in self._progress.schedule],
        )
        return replace(
            shop,
            floor=floor,
            details=[Detail(line, [cells[job] for job in jobs]) for line, cells in shop.details],
            due_at={new: shop.due_at[job] for new, job in enumerate(jobs) if job in shop.due_at},
            tools=shop.tools and [shop.tools[job] for job in jobs],
            progress=progress,
        )

    def _as_done(self, row: Planned, job: int | str) -> Row:
        """Keep what a later plan needs of a job: when it ran, and what it left on its machine."""
        lines = self._shop.reading.lines
        labels = [x.label for x in lines if x.role is Role.FAMILY or x.given is Role.TOOL]
        name = row.job if isinstance(job, str) else self._instance.jobs[job]
        own: Row = {"job": name, "machine": row.machine, "start_at": row.start_at}
        return {**own, "end_at": row.end_at, **{x: row.cells.get(x, "") for x in labels if x}}

    def _mount(self, machine: int, row: Planned, job: int | str) -> None:
        shop = self._shop
        if isinstance(job, int):
            tool = int(shop.floor.tools[job])
        else:
            cells = (row.cells.get(x.label, "") for x in shop.reading.lines if x.given is Role.TOOL)
            tool = shop.tool_numbers.get(loose_name(next(cells, "")), NONE)
        self._taken_off.pop(machine, None)
        self._mounted[machine] = NONE
        for other in np.flatnonzero((self._mounted == tool) & (tool != NONE)).tolist():
            if self._running[other] != NONE:
                both = listed([self._last[other].job, row.job])
                raise InputError(
                    f"it has the jobs {both} running with one tool, so it cannot have been "
                    "followed; delete the row of the job that has not begun"
                )
            self._mounted[other], self._taken_off[other] = NONE, tool
        self._mounted[machine] = tool

    def _go_on(self, row: Planned, job: int, machine: int) -> None:
        if (other := self._running[machine]) != NONE:
            raise InputError(
                f"it has the jobs {listed([self._instance.jobs[other], row.job])} running on "
                f"{quoted(row.machine)}; delete the row of the job that has not begun"
            )
        time = self._times[job, machine]
        left = left_of(row, machine, time * self.unit, self.calendar)
        done = min((row.done_before + left.worked) / self.unit, time)
        self._running[machine], self._progress.done_before[job] = job, done
        if done and self._release[job]:
            self._release[job] = 0.0
            finding = f"{quoted(row.job)} goes on, though its release date lies ahead"
            self._doubt(finding, f"{quoted(row.job)} has started as planned")
        self._times[job] = np.inf
        self._times[job, machine] = round_near_whole(np.array(time - done))
        self._first[machine, job] = left.setup / self.unit
        if not left.is_as_planned:
            self._doubt(
                f"The running job {quoted(row.job)} has another time than in the earlier plan, or "
                "its machine has other hours. Its work so far is counted by today's calendar",
                f"the rest of {quoted(row.job)} takes as long as this plan says",
            )

    def _set_up_after(self, machine: int, row: Planned) -> None:
        """Let a machine's first setups be those after its last job, which may have been deleted."""
        instance, reading = self._instance, self._shop.reading
        job, setups = self._job_of(row.job), instance.family_setups
        if setups is None or isinstance(job, int):
            every = np.arange(instance.n_jobs)
            self._first[machine] = setups.at(machine, job, every) if setups else 0.0
            return
        found = [] if reading.job_setups is None else [reading.job_setups[machine]]
        for group, values in reading.changeovers:
            labels = [line.label for line in reading.lines if line.shown == group.family]
            name = key_of(row.cells.get(labels[0], "") if labels else row.job)
            if name not in (keys := list(map(key_of, group.names))):
                found = []
                break
            found.append(np.nan_to_num(values[machine, keys.index(name), group.of_job], posinf=0))
        if found:
            self._first[machine] = np.max(found, axis=0)
        else:
            self._doubt(
                f"{quoted(row.job)} was the last job on {quoted(row.machine)}, but the setups "
                "after it are unknown. Keep its row in the table",
                f"the first setups of {quoted(row.machine)} are as the table states them",
            )

    def _remount(self) -> None:
        """A tool that was taken off a machine costs its longest setup if it comes back first."""
        for machine, tool in self._taken_off.items():
            if setups := self._instance.family_setups:
                jobs = self._shop.floor.tools == tool
                self._first[machine, jobs] = setups.table[machine].max(axis=0)[setups.family[jobs]]

    def _doubt_closure(self, row: Planned, job: int, machine: int) -> None:
        seconds = self._instance.times[job, machine] * self.unit
        if was_closed(row, machine, seconds, self.calendar):
            self._doubt(
                f"{quoted(row.machine)} was closed before --begin, while the earlier plan has it "
                "working. If it stood still, give the start of that time as --begin",
                f"{quoted(row.machine)} has worked as planned",
            )
        if row.was_running and self.calendar.working_time(row.setup_at, machine) > ROUNDING:
            self._doubt(
                f"The earlier plan has {quoted(row.machine)} closed until "
                f"{row.setup_at:%Y-%m-%d %H:%M}, and now it is not. If it still is, say so",
                f"{quoted(row.machine)} works again",
            )

    def _doubt_amounts(self) -> None:
        for line in self._shop.reading.lines:
            is_moment = line.role in (Role.DUE, Role.RELEASE, Role.READY)
            if is_moment and (line.is_number & ~line.is_clock).any():
                note = (
                    f"the amounts in {line.shown} count from the new --begin, and dates would not"
                )
                self._shop.reading.plan_notes.append(note)

    def _doubt(self, finding: str, assumption: str) -> None:
        if (caveat := Caveat(finding, assumption)) not in self._shop.reading.caveats:
            self._shop.reading.caveats.append(caveat)

    def _instance_of(self, kept: Ints) -> Instance:
        instance = self._instance
        tables: dict[str, Floats] = instance.stored_tables | {"times": self._times}
        for name, table in ("first_setups", self._first), ("release", self._release):
            tables |= {name: table} if name in tables or table.any() else {}
        for field in FIELDS:
            if field.name in tables and field is not SETUPS and "job" in field.axes:
                tables[field.name] = tables[field.name].take(kept, field.axes.index("job"))
        if setups := instance.family_setups:
            used, family = np.unique(setups.family[kept], return_inverse=True)
            setups = Setups(family, setups.table[:, used[:, None], used])
        return Instance.of(
            tables | {SETUPS.name: setups},
            objective=instance.objective,
            jobs=[instance.jobs[job] for job in kept],
            machines=instance.machines,
            name=instance.name,
        )
