"""Makes the certificates of a results folder, in several processes and off every clock."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import NamedTuple

import polars as pl

from instances.bounds import Tolerance
from instances.schedule import Schedule
from runner.errors import StudyStopped
from runner.execution.dispatch import as_finished
from runner.store import Results, layout, open_results
from runner.store.lookup import stored_tolerances
from runner.store.proofs import StoredProof, best_proofs, proof_files, proof_name, time_comment
from runner.store.schema import FAILED
from runner.store.writer import writing
from runner.study.archive import unpack_instance
from runner.study.design import StudyInstance

DEFAULT_SECONDS = 60.0


class Claim(NamedTuple):
    """An optimum that a built-in has proven."""

    instance: StudyInstance
    schedule: Schedule
    value: float
    tolerance: Tolerance


class Verdict(NamedTuple):
    claim: Claim
    bound: float  # that its certificate proves
    value: float  # of the best schedule that the search for the certificate has seen

    @property
    def is_false(self) -> bool:
        return self.claim.tolerance.disproves(self.value, self.claim.value)

    @property
    def is_certified(self) -> bool:
        return self.claim.tolerance.meets(self.bound, self.claim.value)


def certify_optima(
    folder: Path, seconds: float, workers: int, on_progress: Callable[[int, int], None]
) -> list[Verdict]:
    """Store a certificate for each proven optimum. `on_progress` gets those done, and to do.

    An instance is skipped if it is certified, or has had at least as much time before.
    """
    open_results(folder)  # This refuses a wrong path before `writing` would create it.
    with writing(folder) as writer:
        results = open_results(folder)
        stored, verdicts, to_do = best_proofs(results), [], []
        for claim in _claims(results):
            if verdict := _known_verdict(claim, stored.get(claim.instance), seconds):
                verdicts.append(verdict)
            else:
                to_do.append(claim)
        on_progress(0, len(to_do))
        older: dict[StudyInstance, list[Path]] = {}
        for instance, path in proof_files(results):
            older.setdefault(instance, []).append(path)
        for done, (verdict, content) in enumerate(
            _in_parallel(results, to_do, seconds, workers), 1
        ):
            instance = verdict.claim.instance
            # A false claim gets no certificate, so that it is reported again each time.
            is_weaker = instance in stored and verdict.bound < stored[instance].bound
            if not verdict.is_false and not is_weaker:
                writer.put(name := proof_name(instance, content), content)
                for path in set(older.get(instance, ())) - {folder / name}:
                    path.unlink()
            verdicts.append(verdict)
            on_progress(done, len(to_do))
    return verdicts


def _claims(results: Results) -> Iterator[Claim]:
    builtins = [algorithm.label for algorithm in results.algorithms if algorithm.builtin]
    proven = results.runs().filter(~FAILED, "optimal", pl.col("algorithm").is_in(builtins))
    best = proven.sort("value", "run_id").unique(["group", "instance"], keep="first")
    rows = best.select("group", "instance", "schedule", "value").collect().rows()
    known = {(group, name): rest for group, name, *rest in rows}
    tolerance_of = stored_tolerances(results)
    for instance in results.design.instances:
        if found := known.get((instance.group, instance.name)):
            schedule, value = found
            yield Claim(instance, schedule, value, tolerance_of(instance.group, instance.name))


def _known_verdict(claim: Claim, proof: StoredProof | None, seconds: float) -> Verdict | None:
    """The verdict of a stored certificate, unless a new search could do better."""
    if proof is None:
        return None
    verdict = Verdict(claim, proof.bound, claim.value)
    return verdict if verdict.is_certified or proof.seconds >= seconds else None


def _in_parallel(
    results: Results, claims: list[Claim], seconds: float, workers: int
) -> Iterator[tuple[Verdict, bytes]]:
    tasks = ((x, results.read(layout.instance_file(x.instance)), seconds) for x in claims)
    settings = {"backend": "loky", "initializer": _follow_parent, "initargs": (os.getpid(),)}
    try:
        with as_finished(
            _certify, tasks, n_jobs=max(min(workers, len(claims)), 1), **settings
        ) as done:
            yield from done
    except BrokenExecutor:
        raise StudyStopped(
            "a process that was making a certificate has ended; it may have run out of memory. "
            "Finished certificates are kept, and the same command resumes"
        ) from None


def _certify(task: tuple[Claim, bytes, float]) -> tuple[Verdict, bytes]:
    from algorithms.proofs.certifying import certify

    claim, packed, seconds = task
    instance = unpack_instance(packed, claim.instance)
    certificate, value = certify(instance, claim.schedule, claim.value, seconds)
    content = certificate.content(time_comment(seconds))
    return Verdict(claim, float(certificate.bound), value), content


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it ends. joblib's processes would go on alone."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
