"""Warns of stored runs from before a `solve` inside a run drew its seed from that run."""

import ast
import logging
from collections.abc import Callable, Iterator
from contextlib import suppress

import polars as pl

from algorithms.catalogue import CATALOGUE
from runner.store import layout
from runner.study.design import Code, StudyAlgorithm

_SOLVE = "algorithms.solve", "algorithms.solving.solve"
_log = logging.getLogger("makespan")


def warn_of_older_seeds(
    algorithms: list[StudyAlgorithm], runs: pl.LazyFrame, read_code: Callable[[Code, str], bytes]
) -> None:
    """Warn of each algorithm that has such runs, and calls `solve` with no seed."""
    # The column of measurements came with the same version, so it is null in exactly these runs.
    older = runs.filter(pl.col("measurements").is_null(), pl.col("value").is_not_null())
    counts = dict(older.group_by("algorithm").len().collect().rows())
    for algorithm in algorithms:
        code = algorithm.code
        if not (code and code.function and algorithm.label in counts):
            continue
        places = [
            f"{file.path}, line {line}"
            for file in code.files
            if file.path.endswith(".py")
            for line in seedless_calls(read_code(code, layout.code_file(file)))
        ]
        if places:
            _log.warning(
                "%s calls solve with no seed (%s). In %s of its stored runs, which an earlier "
                "version made, that call had the seed 0, so their spread is too small. "
                "They are kept. To do them again, edit that file or use a new --out.",
                *(algorithm.label, places[0], f"{counts[algorithm.label]:,}"),
            )


def seedless_calls(source: bytes) -> Iterator[int]:
    """Find the lines that call makespan's `solve` with no seed, unless the algorithm needs none."""
    nodes: list[ast.AST] = []
    with suppress(SyntaxError, ValueError):
        nodes = list(ast.walk(ast.parse(source)))
    full_names = {}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                name = "solve" if alias.name == "*" else alias.name
                full_names[alias.asname or name] = prefix + name
    for call in (node for node in nodes if isinstance(node, ast.Call)):
        first, dot, rest = ast.unparse(call.func).partition(".")
        keywords = {keyword.arg: keyword.value for keyword in call.keywords}
        if full_names.get(first, first) + dot + rest in _SOLVE and "seed" not in keywords:
            chosen = call.args[1] if call.args[1:] else keywords.get("algorithm")
            builtin = CATALOGUE.get(str(chosen.value)) if isinstance(chosen, ast.Constant) else None
            if not (builtin and builtin.deterministic and "start" not in keywords):
                yield call.lineno
