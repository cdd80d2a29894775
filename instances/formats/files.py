"""Load a file, and go through a large text in parts."""

from collections.abc import Iterator
from pathlib import Path

from instances.errors import InputError
from instances.formats.limits import MAX_BYTES

SAVE_AS_TABLE = "save the table as CSV or xlsx"

_OTHER_KINDS = {
    b"%PDF-": "a PDF",
    b"\x89PNG": "a PNG image",
    b"\xff\xd8\xff": "a JPEG image",
    b"GIF8": "a GIF image",
    b"\x1f\x8b": "a gzip archive",
    b"PAR1\x15": "a Parquet file",
    b"{\\rtf": "an RTF document",
}


def load(path: Path) -> bytes:
    """Return the bytes of a file. Refuse one that is too large, or is a PDF, an image or such."""
    if path.is_dir():
        raise InputError("this is a folder; name a file in it")
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            # A pipe has no size, and a device may have no end.
            data = b"" if size > MAX_BYTES else file.read(size or MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError("no such file") from None
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}") from None
    if max(size, len(data)) > MAX_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_BYTES >> 30} GB")
    for signature, kind in _OTHER_KINDS.items():
        if data.startswith(signature):
            raise InputError(f"this is {kind}, whatever its name says; {SAVE_AS_TABLE}")
    return data


def chunks(text: str, start: int, end: int) -> Iterator[tuple[int, int]]:
    """Split a span of text into spans of whole lines, each of about a megabyte.

    A list of all the words of a large file would not fit in memory.
    """
    while start < end:
        stop = text.find("\n", start + 2**20, end)
        stop = end if stop < 0 else stop
        yield start, stop
        start = stop
