"""What the label of a row or a column says, without a look at its cells."""

import re
import string
from collections import Counter
from collections.abc import Sequence

from instances.formats.guess.units import rate_unit, unit_of
from instances.formats.guess.vocabulary import BRACKETS, letters, stem, words
from instances.formats.layout import Role
from instances.formats.spelling import loose_name

MACHINE = "machine machine_kind"
# A label with one of these words is about something else than the time on one machine.
FIGURES = "cost weight urgency date figure"
_NEUTRAL = "time job neutral family"
_HARMLESS = "weight urgency detail background name material total average extreme"
_TEXTBOOK = {"p": Role.TIME, "r": Role.RELEASE, "d": Role.DUE, "w": Role.WEIGHT}


def claim_about_jobs(label: str) -> Role | None:
    """Return the role that a label gives a line with a cell for each job, such as `Due date`."""
    said = words(label)
    if said.has("setup") and not said.has(f"{FIGURES} total average detail state name"):
        return Role.UNKNOWN if said.has("resource") else Role.SETUP
    is_dated = said.has("due timing") or said.mean("date", "neutral material")
    if said.has("material") and is_dated and not said.has("cost weight"):
        return Role.RELEASE  # `Material due` says when a job can start.
    if said.mean("release", f"{_NEUTRAL} machine before"):
        return Role.RELEASE
    if said.mean("due", _NEUTRAL) or (said.has("due") and is_hard(label)):
        return Role.DUE
    if said.mean("fixed", f"job {MACHINE} after name neutral family"):
        return Role.FIXED
    if said.mean("precedence resource", f"{_NEUTRAL} name quantity"):
        return Role.UNKNOWN
    return Role.FAMILY if is_family(label) else None


def claim_about_machines(label: str) -> Role | None:
    """Return the role that a label gives a line with a cell for each machine."""
    said, neutral = words(label), f"{_NEUTRAL} {MACHINE}"
    if loose_name(label).rstrip(":") == "shifts":
        return Role.SHIFTS
    if said.mean("ready", neutral):
        return Role.READY
    if said.mean("mounted", f"{neutral} before tool") or (
        said.has("family") and said.mean("present", neutral)
    ):
        return Role.MOUNTED
    return Role.SETUP if said.mean("setup", "time machine idle") else None


def claims_of_letters(labels: Sequence[str]) -> list[Role | None]:
    """Read the headings p, r, d and w, unless they are machines such as A, B, C and D.

    Beside p, any other letter is unknown. Without p, only small letters count.
    """
    own = ["" if stem(label) else letters(label) for label in labels]
    single = "".join(letter for letter in own if len(letter) == 1 and letter not in "ij")
    if len(single) > 1 and single in string.ascii_lowercase:
        return [None] * len(labels)
    if "p" in single or ("t" in single and set(single) & set("rd")):
        roles = dict.fromkeys(single, Role.UNKNOWN) | _TEXTBOOK
        return list(map((roles if "p" in single else roles | {"t": Role.TIME}).get, own))
    applies = set(single) <= _TEXTBOOK.keys() and len(single) < len(labels)
    pairs = zip(labels, own, strict=True)
    return [_TEXTBOOK.get(letter) if applies and x[:1].islower() else None for x, letter in pairs]


def is_harmless(label: str) -> bool:
    """Whether a label is on the short list of what cannot change the makespan.

    Costs never can. For the others, such as customers and priorities, every word must be known.
    """
    said = words(label)
    if said.has("material") and said.has("period"):
        return False  # `Material week` says when a job can start.
    return (
        (said.has("cost") and not (said.has("unknown") and said.has(MACHINE)))
        or said.mean(_HARMLESS, "job family")
        or said.mean("total average extreme", f"{_HARMLESS} time job machine measure")
        or said.mean("urgency due past", f"{_HARMLESS} job date time period")
        or said.mean("job date")
    )


def is_hard(label: str) -> bool:
    return words(re.sub(r"[()\[\]]", " ", label)).has("hard")


def is_family(label: str) -> bool:
    return words(label).mean("family", "name job detail neutral")


def axis(label: str) -> str | None:
    """Return "job" or "machine" if a heading stands over the names of jobs or of machines.

    `Order no.` and `Line` are such headings. `Line 1`, `Line (old)` and `GPU` are one machine.
    """
    said = words(label)
    if said.mean("machine", "name") and not (len(said.each) == 1 and said.has("device")):
        return (
            "machine"
            if all(words(x).only("name") or unit_of(label) for x in BRACKETS.findall(label))
            else None
        )
    return "job" if said.mean("job", "name") else None


def is_time(label: str) -> bool:
    """Whether a heading says that a column holds times or rates, and names no machine."""
    said = words(label)
    if BRACKETS.search(label) and not (unit_of(label) or is_rate(label)):
        return False  # `Duration (Mill)` is the column of one machine.
    if said.only("job"):
        return bool(unit_of(label)) or said.mean("work")
    return said.mean("time rate", "job machine")


def is_rate(label: str) -> bool:
    """Whether a heading says that its cells are speeds, as `Mill (pcs/h)` does."""
    return words(label).has("rate") or bool(rate_unit(label))


def is_quantity(label: str) -> bool:
    said = words(label)
    return said.has("quantity") and not said.has(f"time rate {MACHINE} {FIGURES}")


def is_not_machine(label: str) -> bool:
    """Whether a heading names something other than one machine, such as a cost or a total."""
    said = words(label)
    if said.has(f"total average setup {FIGURES}") or axis(label):
        return True
    if not said.has(f"number {MACHINE}") and ends_in_code(label):
        return True
    known = "job time quantity rate extreme before after" + " machine" * (not said.has("time"))
    return said.mean("measure state detail name", known)


def ends_in_code(label: str) -> bool:
    """Whether a label ends in a word for an identifier, as `Routing no.` and `Zip code` do."""
    return words(re.split(r"[ _]|(?<=[a-z])(?=[A-Z])", label)[-1]).mean("name")


def is_not_job(label: str) -> bool:
    """Whether a label names something other than one job.

    This needs more evidence than `is_not_machine`, since a job may have almost any name. For
    example, `Total rebuild` is a job.
    """
    said, known = words(label), "machine time quantity rate extreme detail state name before after"
    return (
        claim_about_machines(label) is not None
        or said.mean(f"measure setup {FIGURES}", known)
        or said.mean("total average", f"{known} job measure setup {FIGURES}")
        or said.mean("total", f"{known} job number")
        or said.mean("quantity")
    )


def series_of(label: str) -> str | None:
    """Return what `Bay 1` shares with `Bay 2`, and `Cell A` with `Cell B`, and `A` with `B`."""
    if any(character.isdigit() for character in label):
        return stem(label)
    *first, last = label.partition("(")[0].replace("_", " ").replace("-", " ").split() or [""]
    return " ".join([*first, "?"]) if len(last) == 1 else None


def named_like_machines(labels: Sequence[str]) -> list[bool]:
    """Mark the labels that are a word for a machine, or one of a series such as `Bay 1`."""
    series = [series_of(label) for label in labels]
    counts = Counter(series)
    return [
        (name is not None and counts[name] > 1)
        or (words(label).mean(MACHINE, "number time") and not is_time(label))
        or name in ("m", "p")
        or words((name or "")[:-1]).mean(MACHINE)
        for label, name in zip(labels, series, strict=True)
    ]


def is_counting(labels: Sequence[str]) -> bool:
    """Whether the labels are 0, 1, 2, … or 1, 2, 3, …"""
    return any(all(x == str(n) for n, x in enumerate(labels, start)) for start in (0, 1))
