"""What a label means: its words, looked up in `vocabulary.toml`."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

Senses = frozenset[str]

_NO_SENSES = ("units", "device", "remark", "cannot_run")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# Chinese, Japanese and Korean put no space before a Latin letter, as in 设备A.
_LETTERS = re.compile(r"[^\W\d_\u2e80-\ud7ff]+|[^\W\d_\x00-\u2e7f]+")


def fold(text: str) -> str:
    """Text without case, accents or differences of width."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i"))  # noqa: RUF001
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


def key(name: str) -> str:
    """What two spellings of one name share: `Mill`, `MILL ` and `mill.` are one machine."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")


@lru_cache(maxsize=4096)
def senses(label: str) -> Senses:
    """The senses of a label's words, with "unknown" for a strange word, "numbered" for digits."""
    text = fold(re.sub("(?<=[a-z])(?=[A-Z]$)", " ", label[:100]))
    text = _BRACKETS.sub(" ", text).strip() or text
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


def axis(label: str) -> str | None:
    """ "job" for a heading such as `Order no.`, "machine" for `Line`; None for `Line 1`."""
    found = senses(label) - {"name"}
    if is_word("device", label):
        return None
    if found == {"machine"}:  # `Line (old)` is one machine.
        found = found.union(*(senses(x) - {"name", "time"} for x in _BRACKETS.findall(label)))
    return next(iter(found)) if found in ({"job"}, {"machine"}) else None


def stem(label: str) -> str:
    """What `Line 1` and `Line 2` share; empty for a label that is of no series."""
    return "".join(_LETTERS.findall(fold(label))) if re.search(r"\d", label) else ""


def unit(word: str) -> str | None:
    return _units().get(fold(word).strip(" .()[]"))


def unit_of(label: str) -> str | None:
    """The unit of time in a heading such as `Mill (min)`, `Mill [h/pc]` or `Mill_hours`."""
    for inside in _BRACKETS.findall(fold(label[:100])):
        words = [word for word in _LETTERS.findall(inside) if word not in ("in", "en")]
        if words and words[0] != "m" and unit(words[0]):
            return unit(words[0])
    *rest, last = _LETTERS.findall(fold(label)) or [""]
    # Without brackets, the last letter of `Line S` is no unit, nor the last word of `Mill Day`.
    plain = (
        (len(last) > 1 and bool(rest or last != "min"))
        or rest[-1:] == ["in"]
        or label.endswith(("_h", "_s", "/h"))
    )
    return unit(last) if plain and last not in ("day", "tag", "second", "std", "ms") else None


def is_rate(label: str) -> bool:
    """Whether a heading says that its cells are speeds, as `Mill (pcs/h)` does."""
    per = re.search(r"(?:\([^)]*/|\[[^\]]*/|\bper |\bpro )\s*(\w+)", fold(label[:100]))
    return "rate" in senses(label) or bool(per and unit(per[1]))


def is_word(sense: str, text: str) -> bool:
    return fold(text) in _words(sense)


def knows_a_word(words: list[str]) -> bool:
    return any(len(word) > 1 and _compound(fold(word)) for word in words)


def _compound(word: str) -> Senses:
    """The senses of a word that is made wholly of known words; otherwise none."""
    lexicon = _lexicon()
    if word in lexicon:
        return lexicon[word]
    if len(word) > 30:
        return frozenset()
    if word.endswith("s") and len(word) > 3 and word[:-1] in lexicon:
        return lexicon[word[:-1]]
    # Parts of two Latin letters would find words inside any name.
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
def _words(sense: str) -> frozenset[str]:
    return frozenset(fold(_vocabulary()[sense]).split())


@cache
def _lexicon() -> dict[str, Senses]:
    senses = [sense for sense in _vocabulary() if sense not in _NO_SENSES]
    return {word: frozenset({sense}) for sense in senses for word in _words(sense)}


@cache
def _units() -> dict[str, str]:
    units = _vocabulary()["units"]
    return {word: name for name, words in units.items() for word in fold(words).split()}
