"""The style and the fonts with which matplotlib draws a user's names, in any writing system."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import matplotlib.style
from matplotlib.font_manager import FontEntry, findSystemFonts, fontManager, get_font

_DEFAULT = "DejaVu Sans"


@contextmanager
def plain_style(settings: dict[str, Any]) -> Iterator[None]:
    """Draw with these settings, whatever the user's matplotlibrc says."""
    plain = {"svg.fonttype": "none", "svg.hashsalt": "makespan"}
    with matplotlib.style.context(["default", plain | settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield


def fonts_for(text: str) -> tuple[list[str], set[str]]:
    """List font families that together can draw `text`, and the characters that none can draw.

    matplotlib takes each character from the first family in the list that has it. A fixed list
    would lack some writing systems, and a list of all families makes drawing several times slower.
    """
    families, missing = [_DEFAULT], _missing_from(fontManager.findfont(_DEFAULT), set(text))
    for font in _installed() if missing else []:
        with suppress(OSError, RuntimeError):
            if missing and (left := _missing_from(font.fname, missing)) != missing:
                families.append(font.name)
                missing = left
    return families, missing


@cache
def _installed() -> list[FontEntry]:
    # matplotlib's list dates from its first use, and fonts may have been installed since.
    for path in set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            fontManager.addfont(path)
    fonts = [f for f in fontManager.ttflist if f.style == "normal" and "Last Resort" not in f.name]
    return sorted(fonts, key=lambda f: (f.weight != 400, "Sans" not in f.name, f.name))


def _missing_from(path: str, characters: set[str]) -> set[str]:
    font = get_font(path)
    return {character for character in characters if not font.get_char_index(ord(character))}
