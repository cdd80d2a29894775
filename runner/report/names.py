"""Shortens long names, so that each one keeps what tells it from the others."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable

from instances.text import printable
from runner.report.wording import short_name

# A word or a number, with the signs before it
_WORD = re.compile(r"[\W_]*(?:\d+(?:\.\d+)?(?:e[-+]?\d+)?|[A-Z]*[^\W\d_A-Z]+|[A-Z]+|(?<=.)$)")


def short_names(names: Iterable[str], most: int = 48) -> dict[str, str]:
    """Give each name a different one of at most `most` characters.

    A long name keeps the words at which it parts from another name. If there is room, it also keeps
    its first word and the word before each of those. The last resort is its number in `names`.
    """
    words = {name: tuple(filter(None, _WORD.findall(printable(name)))) for name in names}
    following = defaultdict(set)
    for own in words.values():
        for k in range(len(own) + 1):
            following[own[:k]].add(own[k : k + 1])
    short = {name: short_name(name, most) for name in words}
    telling = {
        name: {k for k in range(len(own)) if len(following[own[:k]]) > 1}
        for name, own in words.items()
        if short[name] != printable(name)
    }
    for first, back in ({0}, 1), (set[int](), 1), (set[int](), 0):
        kept = {
            name: _only(words[name], places | first | {k - back for k in places})
            for name, places in telling.items()
            if places - {0}
        }
        if all(len(text) <= most for text in kept.values()):
            break
    short |= {name: short_name(text, most) for name, text in kept.items()}
    uses = Counter(short.values())
    for k, (name, text) in enumerate(short.items(), 1):
        if uses[text] > 1:
            short[name] = f"{short_name(text, most - len(str(k)) - 2)} #{k}"
    return short


def _only(words: tuple[str, ...], kept: set[int]) -> str:
    """Write `…` in place of the other words, unless they are only closing brackets."""
    text = ""
    for k, word in enumerate(words):
        if k in kept:
            text += re.sub(r"^[\W_](?=.)", "", word) if text.endswith("…") else word
        elif not text.endswith("…") and word.strip(")]"):
            text += "…"
    return text
