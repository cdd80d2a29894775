"""Recognize the labels of rows and columns that are not jobs or machines, such as due dates."""

import re
import string
from collections import Counter
from collections.abc import Sequence

from instances.formats.roles import Role
from instances.formats.sheets import vocabulary

_NOT_JOBS = {"total", "average", "attribute", "due", "measure", "setup"}
# Words of these meanings may stand in the label of a fact, as in `Machine ready time`.
_NEUTRAL = {"time", "job", "machine", "machine_kind"}
_TEXTBOOK = {"p": Role.TIME, "r": Role.RELEASE, "d": Role.DUE, "w": Role.ATTRIBUTE}
_WORDS_BESIDE = {
    Role.RELEASE: {"time", "job", "machine", "before"},
    Role.DUE: {"time", "job"},
    Role.FIXED: {"job", "machine", "machine_kind", "after", "name"},
}
_COUNTS = {"job", "name", "quantity", "time"}


def job_fact(label: str) -> Role | None:
    """Return the role that a label gives a line with a cell for each job, such as `Due date`."""
    kinds, meanings = vocabulary.facts(label), vocabulary.meanings(label)
    if "setup" in meanings and not meanings & {"attribute", "total", "average", "detail", "name"}:
        return Role.ATTRIBUTE if "constraint" in kinds else Role.SETUP
    if "material" in kinds and (kinds.keys() & {"due", "timing"} or meanings >= {"attribute"}):
        is_date = not meanings & {"attribute"} or not kinds["material"]
        return Role.RELEASE if is_date else None  # `Material date` is one, `Material cost` is not.
    for role, others in _WORDS_BESIDE.items():
        if _is_named(kinds, role.name.lower(), others):
            return role
    return Role.ATTRIBUTE if _is_named(kinds, "constraint", _COUNTS) or is_family(label) else None


def machine_fact(label: str) -> Role | None:
    """Return the role that a label gives a line with a cell for each machine."""
    kinds, meanings = vocabulary.facts(label), vocabulary.meanings(label)
    if _is_named(kinds, "ready", _NEUTRAL):
        return Role.READY
    if _is_named(kinds, "mounted", _NEUTRAL | {"before"}) or (
        "family" in kinds and _is_named(kinds, "present", _NEUTRAL)
    ):
        return Role.MOUNTED
    return Role.SETUP if "setup" in meanings and meanings <= {"setup", "time", "machine"} else None


def _is_named(kinds: dict[str, vocabulary.Meanings], kind: str, others: set[str]) -> bool:
    """Whether a label mentions this kind of fact, and its other words have only these meanings."""
    return kind in kinds and kinds[kind] <= others


def textbook_roles(labels: Sequence[str]) -> list[Role | None]:
    """Read the headings p, r, d and w, unless they are machines such as A, B, C and D.

    Beside p, any other letter is an attribute. Without p, only small letters count.
    """
    letters = ["" if vocabulary.stem(x) else vocabulary.letters(x) for x in labels]
    single = "".join(letter for letter in letters if len(letter) == 1 and letter not in "ij")
    if len(single) > 1 and single in string.ascii_lowercase:
        return [None] * len(labels)
    if "p" in single or ("t" in single and set(single) & set("rd")):
        roles = dict.fromkeys(single, Role.ATTRIBUTE) | _TEXTBOOK
        return [
            (roles | {"t": Role.ATTRIBUTE if "p" in single else Role.TIME}).get(x) for x in letters
        ]
    applies = set(single) <= _TEXTBOOK.keys() and len(single) < len(labels)
    pairs = zip(labels, letters, strict=True)
    return [_TEXTBOOK.get(letter) if applies and x[:1].islower() else None for x, letter in pairs]


def is_time(label: str) -> bool:
    """Whether a heading says that a column holds times or rates, and names no machine."""
    meanings = vocabulary.meanings(label) - {"job"}
    if vocabulary.bracketed(label) and not (vocabulary.unit_of(label) or vocabulary.is_rate(label)):
        return False  # `Duration (Mill)` is the column of one machine.
    if meanings:
        return bool(meanings & {"time", "rate"}) and meanings <= {"time", "rate", "machine"}
    return bool(vocabulary.unit_of(label)) or vocabulary.is_exactly("process", label)


def named_like_machines(labels: Sequence[str]) -> list[bool]:
    """Mark the labels that are a word for a machine, or one of a series such as `Bay 1`."""
    series = [series_of(label) for label in labels]
    counts = Counter(series)
    return [
        (name is not None and counts[name] > 1) or _is_machine_name(label)
        for label, name in zip(labels, series, strict=True)
    ]


def series_of(label: str) -> str | None:
    """Return what `Bay 1` shares with `Bay 2`, and `Cell A` with `Cell B`, and `A` with `B`."""
    if any(character.isdigit() for character in label):
        return vocabulary.stem(label)
    *words, last = label.partition("(")[0].replace("_", " ").replace("-", " ").split() or [""]
    return " ".join([*words, "?"]) if len(last) == 1 else None


def _is_machine_name(label: str) -> bool:
    meanings = vocabulary.meanings(label) - {"numbered", "time"}
    if meanings and meanings <= {"machine", "machine_kind"}:
        return not is_time(label)
    series = series_of(label) or ""
    return series in ("m", "p") or vocabulary.meanings(series[:-1]) in (
        {"machine"},
        {"machine_kind"},
    )


def is_quantity(label: str) -> bool:
    """Whether a label names the number of pieces in a job."""
    meanings = vocabulary.meanings(label)
    others = {"time", "machine", "machine_kind", "attribute", "due", "rate"}
    return "quantity" in meanings and not meanings & others


def is_not_machine(label: str) -> bool:
    """Whether a heading names something other than one machine, such as a cost or a total."""
    meanings = vocabulary.meanings(label)
    if meanings & {"total", "average", "attribute", "due", "setup"} or vocabulary.axis(label):
        return True
    if not meanings & {"numbered", "machine", "machine_kind"} and _ends_in_code(label):
        return True
    if meanings & {"unknown", "numbered", "machine_kind"} or meanings >= {"machine", "time"}:
        return False
    return bool(meanings & {"measure", "detail", "name"})


def _ends_in_code(label: str) -> bool:
    """Whether a label ends in a word for an identifier, as `Routing no.` and `Zip code` do."""
    last = re.split(r"[ _]|(?<=[a-z])(?=[A-Z])", label)[-1]
    return vocabulary.meanings(last) == {"name"}


def is_not_job(label: str) -> bool:
    """Whether a label names something other than one job.

    This needs more evidence than `is_not_machine`, since a job may have almost any name. For
    example, `Total rebuild` is a job.
    """
    meanings = vocabulary.meanings(label)
    if machine_fact(label):
        return True
    if meanings & {"unknown", "machine_kind"} or (
        "numbered" in meanings and "total" not in meanings
    ):
        return False
    if "job" in meanings and not meanings & {"total", "average"}:
        return False
    return bool(meanings & _NOT_JOBS) or meanings == {"quantity"}


def _describes_machines(label: str) -> bool:
    is_state = vocabulary.facts(label).keys() & {"mounted", "present", "idle"}
    is_plain = vocabulary.meanings(label) in ({"machine"}, {"detail"})
    return bool(is_state) or is_plain or is_family(label)


def is_family(label: str) -> bool:
    return _is_named(vocabulary.facts(label), "family", {"name", "job", "detail"})


def which_are_jobs(labels: Sequence[str], text_only: Sequence[bool]) -> list[bool]:
    """Decide for each row whether it is a job. `text_only` marks rows with text and no number.

    Rows of other facts come before or after the jobs. Between two jobs, "Weight" is taken for the
    name of a part.
    """
    jobs = [
        not (is_not_job(label) or (text and _describes_machines(label)))
        for label, text in zip(labels, text_only, strict=True)
    ]
    for row in range(1, len(labels) - 1):
        if not jobs[row] and jobs[row - 1] and jobs[row + 1] and not text_only[row]:
            above, own, below = map(vocabulary.meanings, labels[row - 1 : row + 2])
            jobs[row] = own <= {"attribute", "measure", "setup"} and above == below == {"unknown"}
    return jobs
