"""Files of numbers that state their size: plain, Braun and HCSP, Fanjul-Ruiz, Vallada-Ruiz."""

import re

import numpy as np
from numpy.typing import NDArray

from instances.errors import InputError
from instances.formats.cells import TEXT, kind
from instances.formats.options import Options
from instances.formats.reading import Reading
from instances.formats.source import chunks

BRAUN_SIZE = (512, 16)

_SIZE_LINE = re.compile(
    r"(?:\s*+#.*\n)*+\s*+([0-9]{1,18})[ \t]+([0-9]{1,18})(?:[ \t]+([0-9]+))?[ \t]*(?:\n|\Z)"
)
_SETUPS_LINE = re.compile(r"\n[ \t]*(setups|ssd)[ \t]*(?:\n|\Z)", re.IGNORECASE)
_MACHINE_LINE = re.compile(r"^[ \t]*M([0-9]{1,9})[ \t]*$", re.MULTILINE | re.IGNORECASE)
_CANNOT_RUN = {"-", "x", "n/a", "na", "null"}


def read_sized(text: str, options: Options) -> Reading | None:
    """Read a file of one of these formats; None if it is of another."""
    head = _SIZE_LINE.match(text)
    if head is None:
        return _read_headless_braun(text, options)
    n_jobs, n_machines = int(head[1]), int(head[2])
    split = _SETUPS_LINE.search(text, head.end() - 1)
    end = split.start() if split else len(text)
    lines = text[head.end() : min(end, head.end() + 2**20)].split("\n", 50)[:50]
    widths = [width for line in lines if (width := len(line.split()))]
    if _is_table(lines, blanks_count=not split and len(set(widths)) > 1 and 1 not in widths):
        return None
    if not split and set(widths) == {3 if head[3] else 2}:
        return _read_narrow(text, head, options)
    numbers = _numbers(text, head.end(), end)
    if len(widths) > 1 and widths[0] == 1 and widths[1] > 1 and numbers[0] == n_machines:
        times = _from_pairs(numbers[1:], n_jobs, n_machines)
        form = "Vallada-Ruiz format" if split else "Fanjul-Ruiz format"
    else:
        _check_count(numbers.size, n_jobs * n_machines, f"{n_jobs} jobs × {n_machines} machines")
        times = _from_rows(numbers, n_jobs, n_machines, widths, options)
        form = "Braun format" if set(widths) == {1} and n_machines > 1 else _form(options)
    setups = _read_setups(text, split.end(), n_jobs, n_machines) if split else None
    return Reading(times, setups=setups, form=form)


def _read_narrow(text: str, head: re.Match[str], options: Options) -> Reading | None:
    """In a bare matrix of two or three columns, the first row only looks like a size line."""
    n_jobs, n_machines = int(head[1]), int(head[2])
    count = len(text[head.end() :].split())
    width = 3 if head[3] else 2
    if count == n_jobs * n_machines > 0 and not (head[3] and options.jobs_in):
        numbers = _numbers(text, head.end(), len(text))
        times = _from_rows(numbers, n_jobs, n_machines, [width], options)
        return Reading(times, form=_form(options))
    if options.jobs_in is None:
        raise InputError(
            f"if the first line means {n_jobs} jobs × {n_machines} machines, the {count:,} numbers "
            "after it are cut short or too many; if it is a row of times, give --jobs-in rows or "
            "--jobs-in columns"
        )
    return None


def _form(options: Options) -> str:
    return f"jobs in {options.jobs_in or 'rows'} under a line of sizes"


def _is_table(lines: list[str], blanks_count: bool) -> bool:
    """Names, decimal commas, durations and empty cells are for the reader of tables."""
    sample = "\n".join(lines)
    first = next(iter(sample.split()), "0")
    return kind(first) == TEXT or bool(
        re.search(r"[0-9][,:][0-9]", sample)
        or (blanks_count and re.search(r"^\t|\t\t|\t$", sample, re.MULTILINE))
    )


def _read_headless_braun(text: str, options: Options) -> Reading | None:
    count = BRAUN_SIZE[0] * BRAUN_SIZE[1]
    if options.jobs_in == "columns" or len(text) > 64 * count or re.search("[,;]", text):
        return None
    lines = [line for line in text.split("\n") if line.strip()]
    if len(lines) != count or len(text.split()) != count:
        return None
    return Reading(_numbers(text, 0, len(text)).reshape(BRAUN_SIZE), form="Braun format")


def _from_rows(
    numbers: NDArray[np.float64], n_jobs: int, n_machines: int, widths: list[int], options: Options
) -> NDArray[np.float64]:
    a_line_a_machine = set(widths) == {n_jobs} and n_jobs > 1
    if a_line_a_machine and options.jobs_in == "columns":
        return numbers.reshape(n_machines, n_jobs).T
    if a_line_a_machine and n_jobs != n_machines and n_machines > 1:
        if options.jobs_in is None:
            raise InputError(
                f"the first line says {n_jobs} jobs × {n_machines} machines, but each line holds "
                f"{n_jobs} times; give --jobs-in columns if a line is a machine, or --jobs-in rows "
                "if a line is a job"
            )
        return numbers.reshape(n_machines, n_jobs)
    times = numbers.reshape(n_jobs, n_machines)
    if len(set(widths)) > 1 and len(widths) == min(n_jobs, 50) and max(widths) > n_machines:
        raise InputError(f"the lines differ in length; each should hold {n_machines} times")
    return times.T if options.jobs_in == "columns" and set(widths) == {n_machines} else times


def _from_pairs(numbers: NDArray[np.float64], n_jobs: int, n_machines: int) -> NDArray[np.float64]:
    what = f"{n_jobs} jobs × {n_machines} pairs of machine and time"
    _check_count(numbers.size, 2 * n_jobs * n_machines, what)
    pairs = numbers.reshape(n_jobs, n_machines, 2)
    order = np.argsort(pairs[..., 0], axis=1)
    wrong = (np.take_along_axis(pairs[..., 0], order, 1) != np.arange(n_machines)).any(axis=1)
    if wrong.any():
        raise InputError(
            f"the line of job {wrong.argmax()} should name each machine from 0 to "
            f"{n_machines - 1} once, before its time"
        )
    return np.take_along_axis(pairs[..., 1], order, 1)


def _read_setups(text: str, start: int, n_jobs: int, n_machines: int) -> NDArray[np.float64]:
    what = f"setups for {n_jobs} × {n_jobs} jobs"
    titles = list(_MACHINE_LINE.finditer(text, start))
    if not titles:
        numbers = _numbers(text, start, len(text))
        _check_count(numbers.size, n_machines * n_jobs**2, f"{what} on {n_machines} machines")
        return numbers.reshape(n_machines, n_jobs, n_jobs)
    if [int(title[1]) for title in titles] != list(range(n_machines)):
        raise InputError(
            f"the setups should come under the lines M0 to M{n_machines - 1}, in order, and "
            f"there are {len(titles)} such lines; is the file cut short?"
        )
    ends = [title.start() for title in titles[1:]] + [len(text)]
    blocks = [_numbers(text, title.end(), end) for title, end in zip(titles, ends, strict=True)]
    for machine, block in enumerate(blocks):
        _check_count(block.size, n_jobs**2, f"{what} under M{machine}")
    return np.stack(blocks).reshape(n_machines, n_jobs, n_jobs)


def _check_count(found: int, expected: int, what: str) -> None:
    if found != expected or not found:
        cause = (
            "the file is cut short, or that line is wrong" if found < expected else "mend either"
        )
        raise InputError(
            f"the first line calls for {what}, which is {expected:,} numbers, "
            f"but there are {found:,}; {cause}"
        )


def _numbers(text: str, start: int, end: int) -> NDArray[np.float64]:
    parts = [np.empty(0)]
    for first, last in chunks(text, start, end):
        try:
            part = np.array(text[first:last].split(), dtype=np.float64)
            clean = (part >= 0).all() and "_" not in text[first:last]
        except ValueError:
            clean = False
        parts.append(part if clean else _numbers_one_by_one(text, first, last))
    return np.concatenate(parts)


def _numbers_one_by_one(text: str, start: int, end: int) -> NDArray[np.float64]:
    numbers = []
    for word in re.compile(r"\S+").finditer(text, start, end):
        try:
            value = np.inf if word[0].lower() in _CANNOT_RUN else float(word[0].replace("_", "?"))
        except ValueError:
            value = np.nan
        if not value >= 0:
            line = text.count("\n", 0, word.start()) + 1
            raise InputError(
                f"line {line} holds {word[0][:40]!r}, which is no time; write a number from 0 up, "
                "or inf where the machine cannot run the job"
            )
        numbers.append(value)
    return np.array(numbers)
