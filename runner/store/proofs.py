"""The certificates in a results folder.

A file's name has its instance's key and a hash of its content. Only certificates that the checker
has accepted are stored, so a report may count a file that still has its hash.
"""

import hashlib
from collections.abc import Collection, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import polars as pl

from algorithms.proofs import checker
from runner.store import layout
from runner.store.results import Results
from runner.study.design import StudyInstance

_TIME_COMMENT = "seconds allowed:"


class StoredProof(NamedTuple):
    path: Path
    bound: float
    seconds: float  # that its search was allowed


def proof_name(instance: StudyInstance, content: bytes) -> str:
    digest = hashlib.sha256(instance.key.encode() + content).hexdigest()[:16]
    return f"{layout.PROOFS}/{instance.key}.{digest}.proof"


def time_comment(seconds: float) -> str:
    return f"{_TIME_COMMENT} {seconds!r}"


def proof_files(results: Results) -> Iterator[tuple[StudyInstance, Path]]:
    """Find the files that are named as certificates of the study's instances."""
    paths = sorted((results.folder / layout.PROOFS).glob("*.proof"))
    instances = {instance.key: instance for instance in results.design.instances} if paths else {}
    for path in paths:
        if instance := instances.get(path.name.partition(".")[0]):
            yield instance, path


def best_proofs(
    results: Results, refused: Collection[Path] = ()
) -> dict[StudyInstance, StoredProof]:
    """Each instance's unchanged certificate with the highest bound."""
    best: dict[StudyInstance, StoredProof] = {}
    for instance, path in proof_files(results):
        proof = None if path in refused else _if_unchanged(instance, path)
        if proof and (instance not in best or proof[1:] > best[instance][1:]):
            best[instance] = proof
    return best


def certified_bounds(results: Results, refused: Collection[Path] = ()) -> pl.DataFrame:
    rows = [(x.group, x.name, proof.bound) for x, proof in best_proofs(results, refused).items()]
    schema = {"group": pl.String, "instance": pl.String, "certified": pl.Float64}
    return pl.DataFrame(rows, schema, orient="row")


def _if_unchanged(instance: StudyInstance, path: Path) -> StoredProof | None:
    try:
        if path.name != Path(proof_name(instance, path.read_bytes())).name:
            return None
        with closing(checker.lines_of(str(path))) as lines:
            _, _, bound, comment = (line.split()[-1] for line in islice(lines, 4))
        return StoredProof(path, float(bound), float(comment))
    except (OSError, ValueError, IndexError, checker.Refusal):
        return None
