"""Compare words and names that may be spelled in slightly different ways."""

import re
import unicodedata


def fold(text: str) -> str:
    """Remove case, accents and differences of character width from a text."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i"))  # noqa: RUF001
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


def loose_name(name: str) -> str:
    """Return the form in which names are compared: `Mill`, `MILL ` and `mill.` are equal."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")


def split_list(text: str) -> list[str]:
    """Split a cell such as `M1, M3` or `[1; 2]` into its names."""
    parts = re.split(r"[,;|/+&]| or | and ", text.strip("[]{}"))
    return [name for part in parts if (name := part.strip(" '\""))]
