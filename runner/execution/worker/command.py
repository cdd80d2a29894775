"""Runs a user's program, so that it can be called like an algorithm's function."""

import json
import os
import re
import select
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from algorithms.search import Search
from instances.errors import InputError, ScheduleError
from instances.instance import Instance
from runner.execution.protocol import describe_exit
from runner.study.design import Budget
from runner.study.naming import filled

_REPORT = re.compile(
    rb"^[ \t]*(?:schedule[ \t]+([\d\[+-].*)|bound[ \t]+([+-]?(?:[\d.]\S*|inf|nan))[ \t\r]*"
    rb"|record[ \t]+(\S+)[ \t]+(\S+)[ \t\r]*)$\n?",
    re.MULTILINE,
)
_CHUNK = 2**20


class CommandFailed(Exception):
    """The program did not exit with status 0. Its `code` is negative for a signal."""

    def __init__(self, code: int) -> None:
        super().__init__(f"the command {describe_exit(code)}")
        self.code = code


class Command:
    """A user's command line. `prepare` writes the instance's file, and `solve` runs it."""

    def __init__(self, words: list[str], budget: Budget, scratch: Path) -> None:
        self._words = words
        self._file = scratch / "instance.txt"
        self._values = {
            "instance": str(self._file),
            "time": f"{_time_for_program(budget.time):.6f}".rstrip("0").rstrip("."),
            "generations": budget.generations,
        }

    def prepare(self, instance: Instance, seed: int) -> None:
        from instances.formats.plain import write_plain

        self._file.unlink(missing_ok=True)  # The previous run may have changed the file.
        write_plain(instance, self._file)
        self._values["seed"] = seed

    def solve(self, instance: Instance, search: Search, /, **params: Any) -> None:
        values = {"threads": search.threads} | params | self._values
        words = [filled(word, values) for word in self._words]
        longest = _CHUNK + 32 * (instance.n_jobs + instance.n_machines)
        process = subprocess.Popen(words, stdout=subprocess.PIPE)
        try:
            for lines in _whole_lines(process, longest):
                _handle_output(lines, search)
        finally:
            process.kill()
            process.wait()
        if process.returncode:
            raise CommandFailed(process.returncode)


def _time_for_program(limit: float) -> float:
    """Give the value of `{time}`. A margin is taken off for starting and for the last output."""
    return limit - min(max(0.02 * limit, 0.15), 1.0, limit / 2)


def _whole_lines(process: subprocess.Popen[bytes], longest: int) -> Iterator[bytes]:
    """Yield the output of a process until it ends, even if its children keep the pipe open."""
    assert process.stdout
    rest, ended = b"", False
    with process.stdout as pipe:
        output = select.poll()
        output.register(pipe, select.POLLIN)
        while not ended:
            ended = process.poll() is not None
            if not output.poll(0 if ended else 10):
                continue
            if not (chunk := os.read(pipe.fileno(), _CHUNK)):
                break
            lines, newline, rest = (rest + chunk).rpartition(b"\n")
            yield lines + newline
            if len(rest) > longest:
                _log(rest)
                rest = b"\0"  # The line is too long for a schedule, so its rest must not match.
    if process.wait() == 0:
        yield rest
    else:
        _log(rest)  # The line may be incomplete.


def _handle_output(lines: bytes, search: Search) -> None:
    """Pass on the schedules, bounds and measurements among the lines, and log the other lines."""
    position = 0
    if b"schedule" in lines or b"bound" in lines or b"record" in lines:
        for report in _REPORT.finditer(lines):
            _log(lines[position : report.start()])
            position = report.end()
            if report[1]:
                search.offer(_parse_schedule(report[1]))
            elif report[2]:
                search.bound(report[2].decode(errors="replace"))  # type: ignore[arg-type]
            else:
                try:
                    search.record(**{report[3].decode(): float(report[4])})
                except (ValueError, InputError):  # It may be a sentence that begins with the word.
                    _log(report[0])
    _log(lines[position:])


def _parse_schedule(text: bytes) -> Any:
    try:
        return json.loads(text) if text.startswith(b"[") else list(map(float, text.split()))
    except (ValueError, RecursionError):
        shown = text[:60].decode(errors="replace")
        raise ScheduleError(f"cannot read the schedule {shown!r}; print whole numbers") from None


def _log(text: bytes) -> None:
    if text:
        sys.stderr.buffer.write(text)
        sys.stderr.buffer.flush()
