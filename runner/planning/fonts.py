"""Finds installed fonts that can draw names in any writing system."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from matplotlib import font_manager

_DEFAULT = "DejaVu Sans"


def fonts_for(text: str) -> tuple[list[str], set[str]]:
    """Find font families that together can draw `text`, and the characters that none can draw."""
    families = [_DEFAULT]
    missing = _missing_from(font_manager.findfont(_DEFAULT), set(text))
    candidates = _installed()
    while missing and (font := next(candidates, None)):
        with suppress(OSError, RuntimeError):
            if (left := _missing_from(font.fname, missing)) != missing:
                families.append(font.name)
                missing = left
    return families, missing


def has_postscript_outlines(family: str) -> bool:
    """Whether a font is in the format CFF, as most fonts for Chinese, Japanese and Korean are."""
    path = font_manager.findfont(font_manager.FontProperties(family=[family]))
    with Path(path).open("rb") as file:
        if file.read(4) == b"ttcf":  # This is a collection, which lists where its fonts begin.
            file.seek(int.from_bytes(file.read(12)[8:]))
        else:
            file.seek(0)
        return file.read(4) == b"OTTO"


def _installed() -> Iterator[font_manager.FontEntry]:
    manager = font_manager.fontManager
    # matplotlib's list dates from its first use, and fonts may have been installed since.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    upright = [f for f in manager.ttflist if f.style == "normal" and "Last Resort" not in f.name]
    yield from sorted(upright, key=lambda f: (f.weight != 400, "Sans" not in f.name, f.name))


def _missing_from(path: str, characters: set[str]) -> set[str]:
    font = font_manager.get_font(path)
    return {character for character in characters if not font.get_char_index(ord(character))}
