"""Writes parameters as text, for labels, for groups and for the arguments of a command."""

import json
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from instances.text import printable

# `{name}` stands for a value, and `{{name}}` for the text `{name}`.
_PLACEHOLDER = re.compile(r"\{(\{[^\W\d][\w-]*\})\}|\{([^\W\d][\w-]*)\}")


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def with_params(name: str, params: Mapping[str, Any]) -> str:
    """Write a name like `ma(population=100)`. The keys are sorted, so their order has no effect."""
    pairs = ",".join(f"{key}={as_text(params[key])}" for key in sorted(params))
    return printable(f"{name}({pairs})") if params else name


def normal_name(name: str) -> str:
    """Give the form in which names of files are compared. macOS stores `é` as two characters."""
    return unicodedata.normalize("NFC", name)


def placeholders(argument: str) -> list[str]:
    """List the placeholders in an argument. `${NAME}` is not one, since it belongs to a shell."""
    found = _PLACEHOLDER.finditer(argument)
    return [m[2] for m in found if m[2] and not argument[: m.start()].endswith("$")]


def filled(argument: str, values: Mapping[str, Any]) -> str:
    """Replace the placeholders in an argument with their values."""

    def value(match: re.Match[str]) -> str:
        return match[1] or (as_text(values[match[2]]) if match[2] in values else match[0])

    return _PLACEHOLDER.sub(value, argument)
