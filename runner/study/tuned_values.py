"""The file `tuned.toml`, which has a table of parameters for each label.

A comment lists the instances that they were tuned on, so the tables hold nothing but parameters.
"""

import json
import os
import re
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from instances.errors import InputError, unknown
from runner.study.design import StudyInstance
from runner.study.source import parse_toml

_INTRODUCTION = """\
# Written by `makespan tune`. In a study, use it as: params = "path/to/tuned.toml"
# The lines below identify the training instances, so that a test on one of them gets a warning.
"""
_PREFIX = "# tuned on: "
_DIGITS = 16


class TunedValues(NamedTuple):
    params: dict[str, Any]
    digests: frozenset[str]

    def were_tuned_on(self, instance: StudyInstance) -> bool:
        return instance.digest[:_DIGITS] in self.digests


def tuned_text(values: Mapping[str, Mapping[str, Any]], instances: Iterable[StudyInstance]) -> str:
    import tomli_w

    digests = " ".join(sorted({instance.digest[:_DIGITS] for instance in instances}))
    comments = textwrap.fill(digests, 100, initial_indent=_PREFIX, subsequent_indent=_PREFIX)
    return f"{_INTRODUCTION}{comments}\n\n{tomli_w.dumps(values)}"


def read_tuned(path: Path, labels: list[str]) -> TunedValues:
    """Read the table of the first of these labels that the file has, or else its only table.

    A path like `tuned.toml:ig` chooses a table itself.
    """
    chosen = None if os.path.isfile(path) else re.fullmatch(r"(.*?\.toml):(.+)", str(path))  # noqa: PTH113
    if chosen:
        path, labels = Path(chosen[1]), [chosen[2]]
    try:
        text = path.read_text("utf-8-sig")
        tables = parse_toml(text)
        json.dumps(tables)  # A date cannot be a parameter.
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}; run `makespan tune` first"
        ) from None
    except (ValueError, TypeError) as error:
        raise InputError(f"{path} is not a file of tuned values: {error}") from None
    known = [label for label, table in tables.items() if isinstance(table, dict)]
    if len(known) == 1 and not chosen:
        labels = known
    if (label := next((label for label in labels if label in known), None)) is None:
        cure = f'. To choose a table, write it like "{path.name}:{known[0]}"' if known else ""
        raise InputError(f"{path}: {unknown('label', labels[0], known)}{'' if chosen else cure}")
    digests = " ".join(re.findall(f"^{_PREFIX}(.*)", text, re.MULTILINE)).split()
    return TunedValues(tables[label], frozenset(digests))


def describe_overlap(label: str, instances: list[str]) -> str:
    others = f" and {len(instances) - 1} more" if instances[1:] else ""
    return (
        f"{label} is tested on instances that it was tuned on ({instances[0]}{others}), so it may "
        "look better than it is. Test it on other instances."
    )
