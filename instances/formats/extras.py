"""Rows and columns that are neither jobs nor machines: due dates, customers, totals."""

from collections.abc import Sequence

import numpy as np

from instances.errors import InputError, unknown
from instances.formats import words
from instances.formats.options import Options
from instances.instance import Floats

_FIGURES = {"total", "average", "aside", "due", "measure", "setup"}


def is_quantity(label: str) -> bool:
    senses = words.senses(label)
    others = {"time", "machine", "trade", "aside", "due", "rate"}
    return "quantity" in senses and not senses & others


def is_no_machine(label: str) -> bool:
    senses = words.senses(label)
    if senses & {"total", "average", "aside", "due", "setup"} or words.axis(label):
        return True
    if not senses & {"numbered", "machine", "trade"} and _ends_in_code(label):
        return True
    if senses & {"unknown", "numbered", "trade"} or senses >= {"machine", "time"}:
        return False
    return bool(senses & {"measure", "detail", "name"})


def _ends_in_code(label: str) -> bool:
    """As `Routing no.` and `Zip code` do."""
    return words.senses(label.replace("_", " ").rpartition(" ")[2]) == {"name"}


def is_no_job(label: str) -> bool:
    """Stricter than `is_no_machine`, since a job may be called anything, "Total rebuild" too."""
    senses = words.senses(label)
    if senses & {"unknown", "trade"} or ("numbered" in senses and "total" not in senses):
        return False
    if "job" in senses and not senses & {"total", "average"}:
        return False
    return bool(senses & _FIGURES) or senses == {"quantity"}


def jobs_among(labels: Sequence[str], textual: Sequence[bool]) -> list[bool]:
    """Which rows are jobs. Figures stand before or after them: in between, Weight is a part."""
    jobs = [
        not (is_no_job(label) or (text and words.senses(label) in ({"machine"}, {"detail"})))
        for label, text in zip(labels, textual, strict=True)
    ]
    for row in range(1, len(labels) - 1):
        if not jobs[row] and jobs[row - 1] and jobs[row + 1] and not textual[row]:
            above, own, below = map(words.senses, labels[row - 1 : row + 2])
            jobs[row] = own <= {"aside", "measure", "setup"} and above == below == {"unknown"}
    return jobs


def asked_to_ignore(options: Options, *sides: Sequence[tuple[str, str]]) -> list[set[int]]:
    """On each side, the lines that `--ignore` names by label or by place, such as `column D`."""
    found: list[set[int]] = [set() for _ in sides]
    for name in options.ignore:
        wanted = words.key(name)
        matches = [
            {i for i, line in enumerate(side) if wanted in map(words.key, line)} for side in sides
        ]
        if not any(matches):
            labels = dict.fromkeys(label for side in sides for label, _ in side[:30] if label)
            raise InputError(f"--ignore: {unknown('row or column', name, labels)}")
        for lines, more in zip(found, matches, strict=True):
            lines |= more
    return found


def summaries(values: Floats, labels: Sequence[str]) -> list[int]:
    """The rows that are worked out from the others, though their labels do not settle it."""
    found: list[int] = []
    start = 0
    for row, label in enumerate(labels):
        last = row == len(labels) - 1
        senses = words.senses(label) if last or not label[-1:].isdigit() else frozenset()
        if senses == {"extreme"} or senses == {"extreme", "time"}:
            derived = _is_extreme(values, labels, row)
        elif "total" in senses or not label or (last and could_be_total(values, labels)):
            others = [other for other in range(row) if other not in found]
            derived = is_sum(values[row], values[start:row]) or is_sum(values[row], values[others])
        else:
            continue
        if derived:
            found.append(row)
            start = row + 1
    return found


def could_be_total(values: Floats, labels: Sequence[str]) -> bool:
    """A last line with a strange name, and enough numbers that their sum is no accident."""
    if min(values.shape) < 2 or values.size < 12:
        return False
    name, above = labels[-1], labels[-2]
    numbered = len(name) < 2 or any(character.isdigit() for character in name)
    in_series = numbered or name.split()[:1] == above.split()[:1]
    return not in_series and "trade" not in words.senses(name)


def is_sum(row: Floats, others: Floats) -> bool:
    sums = np.where(np.isinf(others), 0, others).sum(axis=0)
    return len(others) > 1 and np.allclose(np.where(np.isinf(row), 0, row), sums, rtol=1e-3, atol=0)


def _is_extreme(values: Floats, labels: Sequence[str], row: int) -> bool:
    """Max may be a colleague: only the numbers tell."""
    others = values[["extreme" not in words.senses(label) for label in labels]]
    least = others.min(axis=0, initial=np.inf)
    most = np.where(np.isinf(others), 0, others).max(axis=0, initial=0)
    return np.allclose(values[row], least) or np.allclose(values[row], most)
