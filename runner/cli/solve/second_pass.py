"""Gives the end of `--time` to a second pass, which chooses among schedules of equal value."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from algorithms.catalogue import find
from algorithms.pauses import paused, perf_counter
from algorithms.solving import Result, Settings
from instances.bounds import Tolerance
from instances.instance import Floats, Instance
from instances.schedule import Schedule
from instances.timing import evaluate, makespan_of

_MOST_SECONDS, _MOST_SHARE = 1.5, 0.15


@dataclass(frozen=True)
class SecondPass:
    instance: Instance
    settings: Settings  # Their time is for the search and this pass together.
    due: Floats | None
    plan: Schedule | None

    @staticmethod
    def of(
        instance: Instance,
        algorithm: str,
        settings: Settings,
        due: Floats | None,
        plan: Schedule | None,
    ) -> "SecondPass | None":
        """There is none if nothing decides a tie. A rule's schedule stays as the rule made it."""
        has_setups = instance.features & {"setups", "first_setups"}
        has_choice = instance.goal.is_sum or has_setups or plan or due is not None
        is_wanted = has_choice and not find(algorithm).is_rule
        return SecondPass(instance, settings, due, plan) if is_wanted else None

    @property
    def search_settings(self) -> Settings:
        time = self.settings.time
        return self.settings._replace(time=time - min(_MOST_SHARE * time, _MOST_SECONDS))

    def rehearse(self) -> None:
        """Call the kernels of this pass, unless there are so few jobs that it may need none."""
        from algorithms.sums.small_ties import MOST_JOBS
        from algorithms.sums.ties import break_ties

        if self.instance.n_jobs > MOST_JOBS:
            jobs = list(range(MOST_JOBS + 1))
            break_ties(Instance(np.ones((len(jobs), 1))), [jobs], np.zeros(len(jobs)))

    def so_far(self, result: Result) -> Result:
        return result

    def improve(self, result: Result, is_interrupted: Callable[[], bool]) -> Result:
        if is_interrupted():
            return result
        with paused():
            from algorithms.sums.ties import break_ties

        instance, began = self.instance, perf_counter() - result.seconds

        def is_stopped() -> bool:
            return is_interrupted() or perf_counter() - began >= self.settings.time

        if is_stopped():
            return result
        schedule = break_ties(
            instance, result.schedule, self.due, self.plan, self.settings.seed, is_stopped
        )
        value, bound = evaluate(instance, schedule), result.lower_bound
        return replace(
            result,
            schedule=schedule,
            value=value,
            makespan=makespan_of(instance, schedule),
            optimal=bound is not None and Tolerance.of(instance).meets(bound, value),
            seconds=perf_counter() - began,
        )
