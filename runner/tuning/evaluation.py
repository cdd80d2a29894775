"""Does the runs that a race asks for. Each is an ordinary supervised run in the results folder."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import polars as pl

from runner.execution.dispatch import Record
from runner.execution.pool import Outcome
from runner.execution.progress import StudyProgress
from runner.execution.worker_handle import Task
from runner.store import Results, layout
from runner.store.run_tables import first_of_each, scan_tables
from runner.store.schema import FAILED, has_failed
from runner.store.writer import Writer
from runner.study.design import Design, StudyAlgorithm, StudyInstance
from runner.study.plan import plan_runs

Run = tuple[StudyAlgorithm, StudyInstance, int]
Dispatch = Callable[[Iterable[Task], Record], None]


class Evaluator:
    """Gives the values of runs, and does only those that the folder does not hold."""

    def __init__(self, design: Design, writer: Writer, dispatch: Dispatch) -> None:
        self._design, self._writer, self._dispatch = design, writer, dispatch
        self._variants: dict[str, StudyAlgorithm] = {}
        self._stored_variants = 0
        self.done = 0
        writer.migrate()
        writer.compact()
        stored = first_of_each([writer.runs(), *scan_tables(writer.folder / layout.RETIRED)])
        counted = pl.when(~FAILED).then("value")
        self._values: dict[str, float | None] = dict(
            stored.select("run_id", counted).collect().rows()
        )

    def values(self, runs: list[Run], progress: StudyProgress) -> list[float | None]:
        """Return the value of each run, or None if it failed."""
        self._variants |= {variant.label: variant for variant, _, _ in runs}
        read = Results(self._writer.folder, self._design).read
        tasks = [Task.of(variant, instance, seed, read) for variant, instance, seed in runs]
        missing = [task for task in tasks if task.run_id not in self._values]
        for variant, _, _ in runs:
            progress.count_as(variant.label, variant.grid or variant.label)
        progress.skip(runs[0][0].label, len(tasks) - len(missing))

        def record(outcome: Outcome | None) -> None:
            if outcome:
                row = outcome.row
                self._writer.record(row, outcome.log)
                self._values[row["run_id"]] = None if has_failed(row) else row["value"]
                progress.add(outcome)

        if missing:
            self._store_design()
            self._dispatch(missing, record)
            self.done += len(missing)
        return [self._values[task.run_id] for task in tasks]

    def _store_design(self) -> None:
        """Store the settings before their runs, so that the folder is valid after a kill."""
        if not self._stored_variants:
            self.finish()  # This also retires the runs of any other study.
        elif self._stored_variants < len(self._variants):
            self._writer.put_design(self._design_so_far())
        self._stored_variants = len(self._variants)

    def finish(self) -> None:
        design = self._design_so_far()
        self._writer.adopt(design, plan_runs(design)["run_id"])

    def _design_so_far(self) -> Design:
        return replace(self._design, algorithms=list(self._variants.values()), is_tuning=True)
