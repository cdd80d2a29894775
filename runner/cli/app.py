"""The start of the `makespan` command. It imports little, so that signals are handled at once."""

import atexit
import errno
import gc
import io
import os
import sys

from runner.cli.stopping import stop_at_once
from runner.errors import StudyStopped, naming_damaged_tables

_NO_SPACE = errno.ENOSPC, errno.EDQUOT, errno.EFBIG


def main() -> None:
    """Run a command, and turn an expected error into one message and an exit status."""
    if sys.platform not in ("linux", "darwin"):
        _fail(f"makespan runs on Linux and macOS, not on {sys.platform}; on Windows, use WSL", 2)
    stop_at_once()
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    gc.set_threshold(50_000)  # Frequent garbage collection slows imports and plots down.
    atexit.register(gc.freeze)  # The collection at exit can skip all existing objects.
    _protect_bytecode()
    try:
        _run_command()
    except StudyStopped as error:
        _fail(str(error), 3)
    except OSError as error:
        if error.errno not in _NO_SPACE:
            raise
        _fail(f"cannot write {error.filename or 'the output'}: {error.strerror}; free space", 3)
    except ValueError as error:
        from instances.errors import InputError

        if not isinstance(error, InputError):
            raise
        _fail(str(error), 2)


def _run_command() -> None:
    from runner.cli.commands import app

    try:
        with naming_damaged_tables():
            app(prog_name="makespan")
    finally:
        _flush()


def _flush() -> None:
    """Notice now if the output cannot be written. At exit, Python would make it status 120."""
    for stream in filter(None, [sys.stdout, sys.stderr]):
        try:
            stream.flush()
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
            if error.errno in _NO_SPACE and stream is sys.stdout:
                raise


def _protect_bytecode() -> None:
    """Under `ulimit -f`, Python may cache a module cut short, and then never import it again."""
    import resource

    if resource.getrlimit(resource.RLIMIT_FSIZE)[0] != resource.RLIM_INFINITY:
        sys.dont_write_bytecode, os.environ["PYTHONDONTWRITEBYTECODE"] = True, "1"


def _fail(message: str, status: int) -> None:
    from runner.cli.console import note

    note(f"error: {message}")
    _flush()
    sys.exit(status)
