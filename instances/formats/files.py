"""Load a file, decode its text, and go through a large text in parts."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import chardet

from instances.errors import InputError
from instances.formats.limits import MAX_BYTES

SAVE_AS_TABLE = "save the table as CSV or xlsx"

# These are the encodings in which Windows saves text.
_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
_ENCODINGS += ["cp1250", "cp1251", "cp1252", "cp1254", "cp932", "cp949", "gb18030", "big5hkscs"]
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


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """Return the text of a file, with `\\n` at the end of each line, and its encoding."""
    data = data.rstrip(b"\x1a")  # DOS ends a file with this byte.
    encoding = encoding or chardet.detect(_words(data), include_encodings=_ENCODINGS)["encoding"]
    try:
        text = data.decode(encoding) if encoding else "\0"
    except LookupError:
        raise InputError(f"--encoding {encoding!r} is unknown; try cp1252 or cp949") from None
    except UnicodeError as error:
        raise InputError(f"the text is damaged or cut short ({error}); save it again") from None
    if not encoding or "\0" in text:
        raise InputError(f"this is neither text nor a workbook; {SAVE_AS_TABLE}")
    text = text.lstrip("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text, encoding


def _words(data: bytes) -> bytes:
    """Take the words with letters beyond ASCII, which chardet misjudges among a table's digits."""
    if b"\0" in data:  # UTF-16 and UTF-32 cannot be cut at single bytes.
        return data
    found = () if data.isascii() else re.finditer(rb"[A-Za-z]{0,12}[\x80-\xff][^,;\t\r\n]*", data)
    return b" ".join(match[0] for match in islice(found, 2000))


def chunks(text: str, start: int, end: int) -> Iterator[tuple[int, int]]:
    """Split a span of text into spans of whole lines, each of about a megabyte.

    A list of all the words of a large file would not fit in memory.
    """
    while start < end:
        stop = text.find("\n", start + 2**20, end)
        stop = end if stop < 0 else stop
        yield start, stop
        start = stop
