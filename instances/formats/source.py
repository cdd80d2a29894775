"""A file's bytes, and the text that they hold."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from instances.errors import InputError
from instances.formats.words import knows_a_word
from instances.text import printable

MAX_BYTES = 2**30

_OTHER_KINDS = {
    b"%PDF-": "a PDF",
    b"\x89PNG": "a PNG image",
    b"\xff\xd8\xff": "a JPEG image",
    b"GIF8": "a GIF image",
    b"\x1f\x8b": "a gzip archive",
    b"PAR1\x15": "a Parquet file",
    b"{\\rtf": "an RTF document",
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp949", "cp932", "gb18030", "cp950", "cp1251", "cp1252", "cp1250", "cp1254")
_ALPHABETS = {
    "cp1252": "äöüßéø àâçéèêëîïôùûüœø áéíóúñü áàâãçéêíóôõú àèéìòù åäöæøéü",
    "cp1250": "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíľňóôšťúýž áéíóöőúüű čćđšž",
    "cp1254": "çğıöşü",
}
_SIGNS = "\xa0–—\u2018\u2019“”„…€°ºª§·®²µ½«»"
_CURE = "save the table as CSV or xlsx"


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put the file or sheet in front of every refusal raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{printable(str(place))}: {error}") from None


def load(path: Path) -> bytes:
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
        raise InputError(f"cannot be read: {error.strerror}") from None
    if max(size, len(data)) > MAX_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_BYTES >> 30} GB")
    for signature, kind in _OTHER_KINDS.items():
        if data.startswith(signature):
            raise InputError(f"this is {kind}, whatever its name says; {_CURE}")
    return data


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """The text of a file, with `\\n` for line ends."""
    try:
        text = data.decode(encoding or _unicode_encoding(data))
    except LookupError:
        raise InputError(f"--encoding {encoding!r} is unknown; try cp1252 or cp949") from None
    except UnicodeError as error:
        if encoding or _unicode_encoding(data) != "utf-8" or data.startswith(codecs.BOM_UTF8):
            raise InputError(
                f"the text is damaged or cut short ({error}); save it again, or give --encoding"
            ) from None
        text = _decode_code_page(data, notes)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text or re.search(r"[\x01-\x06\x0e-\x19]", text[:4096]):
        raise InputError(f"this is neither text nor a workbook; {_CURE}")
    if not text or text.isspace():
        raise InputError("the file is empty; it should hold a table of times")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def chunks(text: str, start: int, end: int) -> Iterator[tuple[int, int]]:
    """Whole lines, a megabyte at a time: the words of a large file would not fit in memory."""
    while start < end:
        stop = text.find("\n", start + 2**20, end)
        stop = end if stop < 0 else stop
        yield start, stop
        start = stop


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that comes with each digit.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if abs(even - odd) > min(len(data), 4096) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _decode_code_page(data: bytes, notes: list[str]) -> str:
    sample = b" ".join(re.findall(rb"(?m)^.*[\x80-\xff].*$", data[: 2**20])[:200])
    for encoding in _likely_code_pages(sample):
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        notes.append(f"text read as {encoding} (--encoding changes that)")
        return text
    raise InputError(f"the file is neither text nor a workbook; give --encoding, or {_CURE}")


def _likely_code_pages(sample: bytes) -> Iterator[str]:
    """A table has too few words for statistics, so the plain cases are told by their letters."""
    readings = {page: sample.decode(page, "replace") for page in _CODE_PAGES}
    readings = {page: text for page, text in readings.items() if "\ufffd" not in text}
    spelled = [page for page in _ALPHABETS if _in_one_alphabet(readings.get(page, ""), page)]
    if "cp1252" not in spelled:
        yield from spelled
    if _is_western(readings.get("cp1252", "")):
        yield "cp1252"
    for page, text in readings.items():
        if knows_a_word([word for word in re.findall(r"[^\W\d_]+", text) if not word.isascii()]):
            yield page
    if not re.search("[^\x00-\x7f가-힣]", sample.decode("euc-kr", "replace")):
        yield "cp949"
    from charset_normalizer import from_bytes

    if readings:
        yield from (match.encoding for match in from_bytes(sample, cp_isolation=list(readings)))
    yield "cp1252"


def _in_one_alphabet(text: str, page: str) -> bool:
    """Read as cp1252, the Czech Hřídel is Høídel, and no language has both ø and í."""
    letters = set(re.findall(f"[^\x00-\x7f{_SIGNS}]", text.replace("İ", "i").lower()))
    in_words = re.search("[a-z][^\x00-\x7f]", text) and not re.search("[^\x00-\x7f]{4}", text)
    return bool(in_words) and any(letters <= set(known) for known in _ALPHABETS[page].split())


def _is_western(text: str) -> bool:
    """Accents come singly or inside words, where other scripts make long runs of such bytes."""
    runs = re.findall(r"[^\x00-\x7f]+", text)
    likely = all(len(run) < 3 and re.fullmatch(f"[À-ÿŒœŠšŽž{_SIGNS}]+", run) for run in runs)
    return likely and (1 in map(len, runs) or bool(re.search("[a-z][ß-ÿ]", text)))
