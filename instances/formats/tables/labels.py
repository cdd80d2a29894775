"""Recognize the labels of rows and columns that are not jobs or machines, such as due dates."""

from collections.abc import Sequence

from instances.formats.sheets import vocabulary

_NOT_JOBS = {"total", "average", "attribute", "due", "measure", "setup"}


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
    return vocabulary.meanings(label.replace("_", " ").rpartition(" ")[2]) == {"name"}


def is_not_job(label: str) -> bool:
    """Whether a label names something other than one job.

    This needs more evidence than `is_not_machine`, since a job may have almost any name. For
    example, `Total rebuild` is a job.
    """
    meanings = vocabulary.meanings(label)
    if meanings & {"unknown", "machine_kind"} or (
        "numbered" in meanings and "total" not in meanings
    ):
        return False
    if "job" in meanings and not meanings & {"total", "average"}:
        return False
    return bool(meanings & _NOT_JOBS) or meanings == {"quantity"}


def which_are_jobs(labels: Sequence[str], text_only: Sequence[bool]) -> list[bool]:
    """Decide for each row whether it is a job. `text_only` marks rows with text and no number.

    Rows of other facts come before or after the jobs. Between two jobs, "Weight" is taken for the
    name of a part.
    """
    jobs = [
        not (
            is_not_job(label) or (text and vocabulary.meanings(label) in ({"machine"}, {"detail"}))
        )
        for label, text in zip(labels, text_only, strict=True)
    ]
    for row in range(1, len(labels) - 1):
        if not jobs[row] and jobs[row - 1] and jobs[row + 1] and not text_only[row]:
            above, own, below = map(vocabulary.meanings, labels[row - 1 : row + 2])
            jobs[row] = own <= {"attribute", "measure", "setup"} and above == below == {"unknown"}
    return jobs
