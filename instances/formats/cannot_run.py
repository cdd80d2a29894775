"""The marks that people write where a machine cannot run a job. All readers use this one list."""

from instances.formats.spelling import fold

DASHES = "-–—−－"  # noqa: RUF001
MARKS = (
    *DASHES,
    *("x", "×", "✗", "✘", "/"),
    *("n/a", "na", "n.a.", "n.a", "n/d", "k.a.", "nan", "null", "none", "nil"),
    *("inf", "+inf", "infinity", "infinite", "∞"),
    *("no", "cannot", "impossible", "ineligible"),
    *("nein", "entfällt", "non", "불가", "없음", "不可", "无", "нет"),
)
_FOLDED_MARKS = frozenset(map(fold, MARKS))


def means_cannot_run(text: str) -> bool:
    """Whether a text is one of the marks, in upper or lower case, or a row of dashes."""
    return not text.strip(DASHES) or fold(text) in _FOLDED_MARKS
