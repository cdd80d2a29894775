"""The errors that the runner raises, besides `InputError`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager


class StudyStopped(RuntimeError):
    """A study cannot go on, as when the disk is full. Finished runs are kept for resuming."""


@contextmanager
def naming_damaged_tables() -> Iterator[None]:
    """If polars fails because a table of runs is damaged, raise an error that names the file.

    Tables are read lazily, so damage in the middle of one can surface in any query.
    """
    try:
        yield
    except BaseException as error:
        is_from_polars = type(error).__module__.startswith(("polars", "pyo3"))
        if (is_from_polars or isinstance(error, OSError)) and "polars" in sys.modules:
            from runner.store.run_tables import check_opened_tables

            check_opened_tables()
        raise
