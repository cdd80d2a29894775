"""Write an instance in a form that reads back the same."""

import csv
import io
from os import PathLike
from pathlib import Path

from instances.drafts import draft_of
from instances.errors import InputError
from instances.fields import describe_features
from instances.formats.json_file import write_json
from instances.formats.messages import naming
from instances.formats.plain import exact, write_plain
from instances.instance import Instance
from instances.text import spreadsheet_text


def write(instance: Instance, path: str | PathLike[str]) -> None:
    """Write an instance as `.txt` (the plain format), `.json`, `.csv` or `.xlsx`."""
    path = Path(path)
    writers = {".txt": write_plain, ".json": write_json, ".csv": _write_csv, ".xlsx": _write_xlsx}
    with naming(path):
        writer = writers.get(path.suffix.lower() or ".txt")
        if writer is None:
            raise InputError(f"the extension should be one of {', '.join(writers)}")
        try:
            with draft_of(path) as draft:
                writer(instance, draft)
        except OSError as error:
            raise InputError(f"it cannot be written: {error.strerror}") from None


def _check_fits_table(instance: Instance) -> None:
    if instance.features:
        raise InputError(
            f"a table has no place for {describe_features(instance.features)}; write .txt or .json"
        )
    if not instance.times.all():
        raise InputError("in a table, a time of zero may mean 'cannot run'; write .txt or .json")


def _write_csv(instance: Instance, path: Path) -> None:
    _check_fits_table(instance)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["Job", *map(spreadsheet_text, instance.machines)])
        for job, row in zip(instance.jobs, instance.times, strict=True):
            writer.writerow([spreadsheet_text(job), *exact(row)])


def _write_xlsx(instance: Instance, path: Path) -> None:
    import xlsxwriter

    _check_fits_table(instance)
    if instance.n_jobs >= 2**20 or instance.n_machines >= 2**14:
        raise InputError("the instance is too large for a sheet; write .csv or .txt")
    content = io.BytesIO()  # xlsxwriter would hide a full disk in an error of its own.
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet("Times")
        for column, name in enumerate(["Job", *instance.machines]):
            sheet.write_string(0, column, name)
        for row, (job, times) in enumerate(zip(instance.jobs, instance.times, strict=True), 1):
            sheet.write_string(row, 0, job)
            sheet.write_row(row, 1, [x if x < float("inf") else "-" for x in times.tolist()])
    path.write_bytes(content.getvalue())
