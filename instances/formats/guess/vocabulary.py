"""Look up the words of a label in `vocabulary.toml`, to find what the label means."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

from instances.formats.spelling import fold
from instances.formats.units import unit_named

Meanings = frozenset[str]

BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# Chinese, Japanese and Korean put no space before a Latin letter, as in 设备A.
_LETTERS = re.compile(r"[^\W\d_\u2e80-\ud7ff]+|[^\W\d_\x00-\u2e7f]+")
_SIGNS = {"#": "no", "∑": "sum", "σ": "sum", "ø": "average"}  # noqa: RUF001
_UNKNOWN, _NUMBER = frozenset({"unknown"}), frozenset({"number"})


@dataclass(frozen=True)
class Words:
    """The meanings of each word of a label.

    A meaning is a key of `vocabulary.toml`, "number" for digits, or "unknown". Each method takes
    several meanings with spaces between them.
    """

    each: tuple[Meanings, ...]

    def has(self, meanings: str) -> bool:
        """Whether some word has one of the meanings."""
        return any(word & _parsed(meanings) for word in self.each)

    def only(self, meanings: str) -> bool:
        """Whether every word has one of the meanings, or is a filler such as `of`."""
        return all(word & _parsed(f"{meanings} filler") for word in self.each)

    def mean(self, meanings: str, beside: str = "") -> bool:
        """Whether some word has one of the meanings, and any other has one of those `beside`."""
        return self.has(meanings) and self.only(f"{meanings} {beside}")


@lru_cache(maxsize=4096)
def words(label: str) -> Words:
    """Look up a label. What it has in brackets does not count, unless there is nothing else."""
    text, each = _plain(label), list[Meanings]()
    rest = _LETTERS.findall(_SIGNS.get(text, text).replace("n°", "no "))
    if all(len(word) == 1 for word in rest) and "".join(rest) in _lexicon():
        rest = ["".join(rest)]  # This is an abbreviation such as `P/N` or `r_j`.
    while rest:
        # `Due date` is one word, but `Line A` is not the Spanish línea, nor `No de` a node.
        sizes = (n for n in (3, 2) if n <= len(rest) and not re.fullmatch("[a-z]", rest[n - 1]))
        size = next((n for n in sizes if "node" != "".join(rest[:n]) in _lexicon()), 1)
        word, rest = "".join(rest[:size]), rest[size:]
        each += _parts(word) or _unlisted(word)
    return Words((*each, _NUMBER) if re.search(r"\d", text) else tuple(each))


def speaks_of_work(label: str) -> bool:
    """Whether a word is, or ends in, one for working time, as `Arbeitszeit` and `근무시간` do."""
    endings = {
        word[start:]
        for word in _LETTERS.findall(_plain(label))
        for start in range(len(word) - (3 if word.isascii() else 1))
    }
    return any(unit_named(x) or _lexicon().get(x, set()) & {"time", "working"} for x in endings)


def letters(label: str) -> str:
    """Return the letters of a label, without a unit in brackets and a textbook's index i or j."""
    return re.sub("(?<=^.)(ij|i|j)$", "", "".join(_LETTERS.findall(_plain(label))))


def stem(label: str) -> str:
    """Return the letters that `Line 1` and `Line 2` share, or nothing if there is no digit."""
    return "".join(_LETTERS.findall(fold(label))) if re.search(r"\d", label) else ""


def _plain(label: str) -> str:
    text = fold(re.sub("(?<=[a-z])(?=[A-Z](?:$|[a-z]{2}))", " ", label[:100]))
    return BRACKETS.sub(" ", text).strip() or text


def _parts(word: str) -> list[Meanings]:
    """Look up a word, or each part of a compound. The list is empty if a part is not listed."""
    lexicon = _lexicon()
    forms = word, word.removesuffix("s") if len(word) > 3 else word
    if meanings := frozenset[str]().union(*(lexicon.get(form, ()) for form in forms)):
        return [meanings]
    # If parts could have only two Latin letters, almost any name would contain known words.
    shortest = 3 if word.isascii() else 1
    for cut in range(len(word) - 1 if len(word) <= 30 else 0, shortest - 1, -1):
        for rest in (word[cut:], word[cut:].removeprefix("s")) if word[:cut] in lexicon else ():
            if (len(rest) >= shortest or rest in ("id", "no", "nr")) and (found := _parts(rest)):
                return [lexicon[word[:cut]], *found]
    return []


def _unlisted(word: str) -> list[Meanings]:
    if len(word) > 1 and unit_named(word):
        return [frozenset({"time"})]
    # In Chinese, Japanese and Korean, the end of a long word says what it is.
    ending = _lexicon().get(word[-2:], _UNKNOWN) if word[-1] >= "\u2e80" else _UNKNOWN
    return [_UNKNOWN, ending] if "quantity" in ending else [_UNKNOWN]


@cache
def _vocabulary() -> dict[str, str]:
    return tomllib.loads(Path(__file__).with_name("vocabulary.toml").read_text(encoding="utf-8"))


@cache
def _lexicon() -> dict[str, Meanings]:
    lexicon: dict[str, Meanings] = {}
    for meaning, listed in _vocabulary().items():
        for word in fold(listed).split():
            lexicon[word] = lexicon.get(word, frozenset()) | {meaning}
    return lexicon


@cache
def _parsed(meanings: str) -> Meanings:
    wanted = frozenset(meanings.split())
    assert wanted <= {*_vocabulary(), *_UNKNOWN, *_NUMBER}, f"{meanings!r} has a typo"
    return wanted
