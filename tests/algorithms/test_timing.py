"""The timing rule of the algorithms agrees with the definition."""

import numpy as np
import pytest

from algorithms.compiled import kernel
from algorithms.timing import job_end, job_ends
from instances import Instance
from instances.timing import evaluate


@kernel
def compiled_end(free, setup, time, release):
    return job_end(free, setup, time, release)


@pytest.mark.kernels
def test_a_job_ends_when_the_evaluator_says():
    for free, setup, time, release in np.random.default_rng(0).integers(0, 6, (100, 4)) / 4:
        instance = Instance([[time]], first_setups=[[setup]], ready=[free], release=[release])
        expected = evaluate(instance, [0])
        assert compiled_end(free, setup, time, release) == expected
        assert job_ends(free, setup, np.array([time]), np.array([release])) == [expected]
