"""Reads the options of the form `NAME=VALUE`."""

import json
from typing import Any


def parse_params(pairs: list[str] | None) -> dict[str, Any]:
    """Read each value as a number, a boolean or JSON if possible, and otherwise as text."""
    from instances.errors import InputError

    params: dict[str, Any] = {}
    for pair in pairs or []:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not key or not equals:
            raise InputError(f"--param takes NAME=VALUE, such as population=200, not {pair!r}")
        if key in params:
            raise InputError(f"--param {key} is given twice; keep one")
        params[key] = _value(text)
    return params


def parse_roles(pairs: list[str] | None) -> dict[str, str]:
    """Read the options `--role NAME=ROLE`. A name may itself hold an equals sign."""
    from instances.errors import InputError

    roles: dict[str, str] = {}
    for pair in pairs or []:
        name, _, role = (part.strip() for part in pair.rpartition("="))
        if not name:
            raise InputError(f'--role takes NAME=ROLE, such as "Clay in=release", not {pair!r}')
        if {roles.setdefault(name, role), role} == {"family", "tool"}:
            roles[name] = "tool"  # A tool is also the family, if there are setups between tools.
        elif roles[name] != role:
            raise InputError(f"--role gives {name!r} two roles; keep one")
    return roles


def _value(text: str) -> Any:
    for parse in int, float, json.loads:
        try:
            return parse(text)
        except (ValueError, RecursionError):
            continue
    return {"true": True, "false": False}.get(text.lower(), text)
