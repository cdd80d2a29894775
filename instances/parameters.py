"""Parameters of families and algorithms, read from their functions' keyword-only arguments."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, get_type_hints

import numpy as np

from instances.errors import InputError, unknown


def defaults(function: Callable[..., object]) -> dict[str, Any]:
    """Each keyword-only parameter of `function`, with its default."""
    parameters = inspect.signature(function).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


def check_params(
    functions: Sequence[Callable[..., object]], given: Mapping[str, Any], owner: str
) -> dict[str, Any]:
    """Check `given` against the annotations of the functions, and fill in the defaults."""
    takers = {name: function for function in functions for name in defaults(function)}
    params = {name: value for function in functions for name, value in defaults(function).items()}
    for name, value in given.items():
        if name not in params:
            raise InputError(f"{owner}: {unknown('parameter', name, params)}")
        annotation = get_type_hints(takers[name], include_extras=True)[name]
        params[name] = _checked(value, annotation, f"{owner}: {name}")
    return params


def check_whole(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} is {value!r}; it must be a whole number, {least} or more")


def _checked(value: Any, annotation: Any, place: str) -> Any:
    from pydantic import TypeAdapter, ValidationError

    plain = value.item() if isinstance(value, np.generic) else value
    try:
        return TypeAdapter(annotation).validate_python(plain, strict=True)
    except ValidationError as error:
        cure = error.errors()[0]["msg"].replace("Input should", "it must")
        raise InputError(f"{place} is {plain!r}; {cure}") from None
