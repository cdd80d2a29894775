"""Look up the words of a label in `vocabulary.toml`, to find what the label means."""

import re
import tomllib
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from instances.formats.spelling import fold

Meanings = frozenset[str]

_NOT_MEANINGS = ("units", "facts", "device", "remark", "yes", "no")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# Chinese, Japanese and Korean put no space before a Latin letter, as in 设备A.
_LETTERS = re.compile(r"[^\W\d_\u2e80-\ud7ff]+|[^\W\d_\x00-\u2e7f]+")


@lru_cache(maxsize=4096)
def meanings(label: str) -> Meanings:
    """Return the meanings of a label's words, which are keys of `vocabulary.toml`.

    A word that is not listed adds "unknown", and a digit adds "numbered".
    """
    text = _plain(label)
    words = _LETTERS.findall(text.replace("n°", "no "))
    found = {"numbered"} if re.search(r"\d", text) else set()
    if text in ("#", "∑", "σ", "ø"):  # noqa: RUF001
        return frozenset({"name" if text == "#" else "total"})
    # `Due date` is one word, but `Line A` is not the Spanish línea.
    if "".join(words) in _lexicon() and not re.search(r"[a-z]{2}[\W_]+[a-z]\W*$", text):
        words = ["".join(words)]
    for word in words:
        found |= _compound(word) or {"time" if len(word) > 1 and unit(word) else "unknown"}
    return frozenset(found - {"filler"})


@lru_cache(maxsize=4096)
def facts(label: str) -> dict[str, Meanings]:
    """Find the kinds of `[facts]` that a label mentions, each with the meanings of its other words.

    `Release date` gives {"release": {}}, and `Release lever` gives {"release": {"unknown"}}.
    """
    text, found = _plain(label), {}
    words = _LETTERS.findall(text)[:8]
    # A longer run of words comes later, and replaces a shorter one of its kind.
    for size in range(1, min(len(words), 3) + 1):
        for start in range(len(words) - size + 1):
            for kind in _kinds_of("".join(words[start : start + size])):
                rest = [*words[:start], *words[start + size :], *re.findall(r"\d", text)]
                others = (x for x in rest if not {"neutral", "family"} & _kinds_of(x))
                found[kind] = frozenset().union(*map(meanings, others))
    return found


def axis(label: str) -> str | None:
    """Return "job" or "machine" if a heading stands over the names of jobs or of machines.

    `Order no.` and `Line` are such headings. `Line 1` is the name of one machine, and gives None.
    """
    found = meanings(label) - {"name"}
    if is_word("device", label):
        return None
    if found == {"machine"}:  # `Line (old)` is one machine.
        found = found.union(*(meanings(x) - {"name", "time"} for x in _BRACKETS.findall(label)))
    return next(iter(found)) if found in ({"job"}, {"machine"}) else None


def letters(label: str) -> str:
    """Return the letters of a label, without a unit in brackets and a textbook's index i or j."""
    return re.sub("(?<=^.)(ij|i|j)$", "", "".join(_LETTERS.findall(_plain(label))))


def is_exactly(kind: str, text: str) -> bool:
    """Whether a text is one of the `[facts]` of this kind, with no other word of any meaning."""
    return facts(text).get(kind) == frozenset()


def bracketed(label: str) -> list[str]:
    return _BRACKETS.findall(label)


def stem(label: str) -> str:
    """Return the letters that `Line 1` and `Line 2` share, or nothing if there is no digit."""
    return "".join(_LETTERS.findall(fold(label))) if re.search(r"\d", label) else ""


def unit(word: str) -> str | None:
    """Return the unit of time that a word stands for, such as "hours" for `hrs`."""
    return _units().get(fold(word).strip(" .()[]"))


def unit_of(label: str) -> str | None:
    """Return the unit of time in a heading such as `Mill (min)` or `Mill_hours`."""
    for inside in _BRACKETS.findall(fold(label[:100])):
        words = [word for word in _LETTERS.findall(inside) if word not in ("in", "en")]
        if words and words[0] != "m" and unit(words[0]):
            return unit(words[0])
    *rest, last = _LETTERS.findall(fold(label)) or [""]
    # Without brackets, the `S` of `Line S` and the `Day` of `Mill Day` are not units.
    may_be_unit = (
        (len(last) > 1 and bool(rest or last != "min"))
        or rest[-1:] == ["in"]
        or label.endswith(("_h", "_s", "/h"))
    )
    return unit(last) if may_be_unit and last not in ("day", "tag", "second", "std", "ms") else None


def is_rate(label: str) -> bool:
    """Whether a heading says that its cells are speeds, as `Mill (pcs/h)` does."""
    return "rate" in meanings(label) or bool(rate_unit(label))


def rate_unit(label: str) -> str | None:
    """Return the unit of time in a heading such as `Mill (pcs/h)` or `Pieces per hour`."""
    after = re.findall(r"(?:\([^)]*/|\[[^\]]*/|\bper |\bpro )\s*(\w+)", fold(label[:100]))
    return next(filter(None, map(unit, after)), None)


def is_word(meaning: str, text: str) -> bool:
    """Whether the whole text is one of the words that are listed under a meaning."""
    return fold(text) in _words(meaning)


def knows_a_word(words: list[str]) -> bool:
    """Whether any of the words is in the vocabulary, or is made of words that are."""
    return any(len(word) > 1 and _compound(fold(word)) for word in words)


def _plain(label: str) -> str:
    """Fold a label, and remove the parts in brackets unless there is nothing else."""
    text = fold(re.sub("(?<=[a-z])(?=[A-Z]$)", " ", label[:100]))
    text = re.sub(r"\bset[ -]up", "setup", text)
    return _BRACKETS.sub(" ", text).strip() or text


@lru_cache(maxsize=4096)
def _kinds_of(word: str) -> frozenset[str]:
    """Look a word up among the facts. It may have an ending, as `Tools` and `Releasedate` do."""
    for cut in range(len(word), 1, -1):
        if word[:cut] in _facts():
            ending = word[cut:].removeprefix("s")
            is_neutral = "neutral" in _facts().get(ending, ())
            if not ending or is_neutral or _lexicon().get(ending, set()) & {"time", "machine"}:
                return frozenset(_facts()[word[:cut]])
    return frozenset(_facts().get(word, ()))


def _compound(word: str) -> Meanings:
    """Return the meanings of a word that is made only of known words, or else an empty set."""
    lexicon = _lexicon()
    if word in lexicon:
        return lexicon[word]
    if len(word) > 30:
        return frozenset()
    if word.endswith("s") and len(word) > 3 and word[:-1] in lexicon:
        return lexicon[word[:-1]]
    # If parts could have only two Latin letters, almost any name would contain known words.
    shortest = 3 if word.isascii() else 1
    for cut in range(len(word) - 1, shortest - 1, -1):
        if word[:cut] in lexicon:
            for rest in dict.fromkeys((word[cut:], word[cut:].removeprefix("s"))):
                if (len(rest) >= shortest or rest in ("id", "no", "nr")) and (
                    found := _compound(rest)
                ):
                    return lexicon[word[:cut]] | found
    return frozenset()


@cache
def _vocabulary() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("vocabulary.toml").read_text(encoding="utf-8"))


@cache
def _words(meaning: str) -> frozenset[str]:
    return frozenset(fold(_vocabulary()[meaning]).split())


@cache
def _lexicon() -> dict[str, Meanings]:
    meanings = [meaning for meaning in _vocabulary() if meaning not in _NOT_MEANINGS]
    return {word: frozenset({meaning}) for meaning in meanings for word in _words(meaning)}


@cache
def _facts() -> dict[str, set[str]]:
    kinds: dict[str, set[str]] = {}
    for kind, words in _vocabulary()["facts"].items():
        for word in fold(words).split():
            kinds.setdefault(word, set()).add(kind)
    return kinds


@cache
def _units() -> dict[str, str]:
    units = _vocabulary()["units"]
    return {word: name for name, words in units.items() for word in fold(words).split()}
