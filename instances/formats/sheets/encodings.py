"""Decode the bytes of a text file, and find their encoding if it is not given."""

import codecs
import re
from collections.abc import Iterator

from instances.errors import InputError
from instances.formats.files import SAVE_AS_TABLE
from instances.formats.sheets.vocabulary import knows_a_word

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


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """Return the text of a file, with `\\n` at the end of each line."""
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
        raise InputError(f"this is neither text nor a workbook; {SAVE_AS_TABLE}")
    if not text or text.isspace():
        raise InputError("the file is empty; it should hold a table of times")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _unicode_encoding(data: bytes) -> str:
    """Tell UTF-8, UTF-16 and UTF-32 apart."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a byte order mark, UTF-16 is known by the zero byte beside each digit.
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
    raise InputError(
        f"the file is neither text nor a workbook; give --encoding, or {SAVE_AS_TABLE}"
    )


def _likely_code_pages(sample: bytes) -> Iterator[str]:
    """Yield the Windows code pages that may fit, with the most likely first.

    A table has too few words for a statistical test, so its letters are checked first.
    """
    decoded = {page: sample.decode(page, "replace") for page in _CODE_PAGES}
    decoded = {page: text for page, text in decoded.items() if "\ufffd" not in text}
    fitting = [page for page in _ALPHABETS if _in_one_alphabet(decoded.get(page, ""), page)]
    if "cp1252" not in fitting:
        yield from fitting
    if _is_western(decoded.get("cp1252", "")):
        yield "cp1252"
    for page, text in decoded.items():
        if knows_a_word([word for word in re.findall(r"[^\W\d_]+", text) if not word.isascii()]):
            yield page
    if not re.search("[^\x00-\x7f가-힣]", sample.decode("euc-kr", "replace")):
        yield "cp949"
    from charset_normalizer import from_bytes

    if decoded:
        yield from (match.encoding for match in from_bytes(sample, cp_isolation=list(decoded)))
    yield "cp1252"


def _in_one_alphabet(text: str, page: str) -> bool:
    """Whether all the accented letters of a text belong to one language.

    For example, the Czech Hřídel becomes Høídel in cp1252, and no language has both ø and í.
    """
    letters = set(re.findall(f"[^\x00-\x7f{_SIGNS}]", text.replace("İ", "i").lower()))
    in_words = re.search("[a-z][^\x00-\x7f]", text) and not re.search("[^\x00-\x7f]{4}", text)
    return bool(in_words) and any(letters <= set(known) for known in _ALPHABETS[page].split())


def _is_western(text: str) -> bool:
    """Whether a text that was decoded as cp1252 looks like a Western European language.

    Accented letters come singly or inside words. Other scripts give long runs of such bytes.
    """
    runs = re.findall(r"[^\x00-\x7f]+", text)
    likely = all(len(run) < 3 and re.fullmatch(f"[À-ÿŒœŠšŽž{_SIGNS}]+", run) for run in runs)
    return likely and (1 in map(len, runs) or bool(re.search("[a-z][ß-ÿ]", text)))
