"""Time limits that depend on an instance's size, such as `n * m / 2 * 10ms`.

A formula is parsed into a tree and worked out here. It is never passed to `eval`. A library for
expressions would not save the tree, since the ids of runs depend on its text.
"""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from instances.errors import InputError
from instances.text import parse_seconds

_EXAMPLE = 'write arithmetic on n jobs and m machines, such as "n * m / 2 * 10ms"'
_SECONDS_IN = {"ms": "0.001", "s": "1", "min": "60", "h": "3600"}
_UNIT = re.compile(r"(?:(?<=[\d.)])\s*|(?<=\b[nm])\s+)(ms|s|min|h)\b(?!\s*\()")
_OPERATORS: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    "min": min,
    "max": max,
    "sqrt": math.sqrt,
    "log": math.log,
}
_LONGEST = 200


def parse_time(value: Any) -> float | str:
    """Read a study's time limit. Return its seconds, or its formula if the size matters."""
    if not isinstance(value, str) or not re.search(r"[*/+()·×^]|\b[nm]\b(?<!\d m)", value):
        return parse_seconds(value)
    names = {node.id for node in ast.walk(_tree(value)) if isinstance(node, ast.Name)}
    if names & {"n", "m"}:
        _value(_tree(value), value, {"n": math.nan, "m": math.nan})  # This refuses unknown parts.
        return value.strip()
    return seconds_for(value, 1, 1)


def canonical(formula: str) -> str:
    """Write a formula in one way, so that a change of its spaces does not change the run ids."""
    return ast.unparse(_tree(formula))


@lru_cache(maxsize=4096)
def seconds_for(formula: str, n_jobs: int, n_machines: int) -> float:
    seconds = _value(_tree(formula), formula, {"n": float(n_jobs), "m": float(n_machines)})
    if not 0 < seconds < math.inf:
        raise InputError(
            f"{formula!r} gives {seconds:g} s for {n_jobs} jobs × {n_machines} machines; "
            "a time limit must be above zero"
        )
    return float(f"{seconds:.12g}")  # 0.1 × 3 is 0.3.


def _tree(formula: str) -> ast.expr:
    if re.search(r"\d\s*m\b", formula):
        raise InputError(f"in {formula!r}, write `* m` for the machines, or `min` for minutes")
    text = formula.strip().replace("·", "*").replace("×", "*").replace("^", "**")
    try:
        text = _UNIT.sub(lambda unit: f" * {_SECONDS_IN[unit[1]]}", text)
        with warnings.catch_warnings(action="ignore"):  # Python warns of such as `1if`.
            return ast.parse(text if len(text) <= _LONGEST else "", mode="eval").body
    except (SyntaxError, ValueError):
        raise InputError(f"{formula[:_LONGEST]!r} is not a time limit; {_EXAMPLE}") from None


def _value(node: ast.expr, formula: str, size: dict[str, float]) -> float:
    match node:
        case ast.Constant(value=int(number) | float(number)) if not isinstance(number, bool):
            return float(number)
        case ast.Name(id=name) if name in size:
            return size[name]
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
            function, operands = _OPERATORS[type(sign)], [left, right]
        case ast.Call(func=ast.Name(id=name), args=operands, keywords=[]) if name in _FUNCTIONS:
            function = _FUNCTIONS[name]
        case _:
            raise InputError(f"{formula!r} cannot hold {ast.unparse(node)!r}; {_EXAMPLE}")
    values = [_value(operand, formula, size) for operand in operands]
    try:
        return function(*values)
    except (ArithmeticError, ValueError, TypeError) as error:
        raise InputError(f"{formula!r} cannot be worked out: {error}") from None
