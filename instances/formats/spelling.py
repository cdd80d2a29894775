"""Compare words and names that may be spelled in slightly different ways."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache


def fold(text: str) -> str:
    """Remove case, accents and differences of character width from a text."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i"))  # noqa: RUF001
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


def loose_name(name: str) -> str:
    """Return the form in which names are compared: `Mill`, `MILL ` and `mill.` are equal."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")


def where(texts: Sequence[str], test: Callable[[str], object]) -> list[int]:
    """Find the texts that pass a test in which all digits are alike.

    A series such as `Job 10`, `Job 11` is tested only once, which keeps a large table quick.
    """
    shapes, distinct = _shapes("\0".join(texts))
    passing = set(filter(test, distinct)) if texts else set()
    return [i for i, shape in enumerate(shapes) if shape in passing] if passing else []


@lru_cache(maxsize=1)  # The names of the jobs are tested several times in a row.
def _shapes(joined: str) -> tuple[list[str], set[str]]:
    shapes = joined.translate(str.maketrans("023456789", "1" * 9)).split("\0")
    return shapes, set(shapes)


def split_list(text: str) -> list[str]:
    """Split a cell such as `M1, M3` or `[1; 2]` into its names."""
    parts = re.split(r"[,;|/+&]| or | and ", text.strip("[]{}"))
    return [name for part in parts if (name := part.strip(" '\""))]
