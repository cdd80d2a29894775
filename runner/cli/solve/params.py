"""Reads the option `--param K=V` of `solve` and `generate`."""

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


def _value(text: str) -> Any:
    for parse in int, float, json.loads:
        try:
            return parse(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)
