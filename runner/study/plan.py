"""The runs of a study, as a table."""

import re

import numpy as np
import polars as pl

from instances.errors import InputError
from runner.study.design import Design, run_id


def plan_runs(design: Design) -> pl.DataFrame:
    """List the runs, with the columns `run_id`, `instance`, `algorithm`, `seed` and `turn`.

    `instance` and `algorithm` are positions in the design. A run's shard is its `turn` modulo the
    number of shards. An algorithm's runs have consecutive turns, so each shard gets an even share
    of each algorithm. Neither reordering the study nor raising `seeds` changes a run's shard.
    """
    keys = [instance.key for instance in design.instances]
    instance_ranks = _ranks([(instance.group, instance.name) for instance in design.instances])
    algorithm_ranks = _ranks([(algorithm.label,) for algorithm in design.algorithms])
    frames = []
    for position, algorithm in enumerate(design.algorithms):
        seeds = sorted(algorithm.seeds)
        rounds = algorithm_ranks[position] + np.arange(len(seeds))
        ids = (run_id(key, algorithm.key, seed) for seed in seeds for key in keys)
        columns = {
            "run_id": pl.Series(ids, dtype=pl.String),
            "instance": np.tile(np.arange(len(keys), dtype=np.int32), len(seeds)),
            "algorithm": np.full(len(seeds) * len(keys), position, dtype=np.int32),
            "seed": np.repeat(np.array(seeds, dtype=np.int64), len(keys)),
            "turn": np.add.outer(rounds * len(keys), instance_ranks).ravel(),
        }
        frames.append(pl.DataFrame(columns))
    return pl.concat(frames)


def in_running_order(runs: pl.DataFrame, design: Design) -> pl.DataFrame:
    """Shuffle the instances, and the planned runs within each. Both keys are hashes.

    So all algorithms finish an instance at about the same time, and can be compared early. A period
    in which the computer is slow affects them alike. Every shard has the same order.
    """
    keys = pl.Series([instance.key for instance in design.instances], dtype=pl.String)
    return runs.sort(pl.lit(keys.rank()).gather("instance"), "run_id")


def _ranks(names: list[tuple[str, ...]]) -> list[int]:
    rank = {name: position for position, name in enumerate(sorted(names))}
    return [rank[name] for name in names]


def in_shard(shard: str | None) -> pl.Expr:
    """Select the planned runs of the shard `K/N`, or all of them."""
    if shard is None:
        return pl.lit(True)
    match = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", str(shard))
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise InputError(f"--shard {shard}: write K/N with K from 1 to N, such as 1/4")
    return pl.col("turn") % int(match[2]) == int(match[1]) - 1
