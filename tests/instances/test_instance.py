import pickle

import numpy as np
import pytest

from instances import InputError, Instance, evaluate
from instances.text import number, parse_seconds, printable

INF = np.inf
SHOP = Instance([[4, 6], [3, INF], [5, 9]])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"times": []}, "at least one"),
        ({"times": [1, 2]}, "jobs × machines"),
        ({"times": [[1, 2], [3]]}, "equal length"),
        ({"times": [[1, -2]]}, "on machine 'M1' is -2"),
        ({"times": [[1, np.nan]]}, "nan"),
        ({"times": [[1, -INF]]}, "-inf"),
        ({"times": [[1, 2], [INF, INF]], "jobs": ["a", "b"]}, "no machine can run job 'b'"),
        ({"times": [[1], [2]], "jobs": "aa"}, "two jobs are named 'a'"),
        ({"times": [[1]], "machines": "ab"}, "2 machine names"),
        ({"times": [[1], [2]], "setups": np.zeros((2, 2))}, "machines × jobs × jobs"),
        ({"times": [[1], [2]], "setups": [[[0, -1], [0, 0]]]}, "from job 'J0' to 'J1'"),
        ({"times": [[1], [2]], "ready": [1, 2]}, r"ready must have the shape \(1,\)"),
        ({"times": [[1], [2]], "ready": [INF]}, "ready time of machine 'M0' is inf"),
        ({"times": [[1], [2]], "release": [0, -3]}, "release date of job 'J1' is -3"),
        ({"times": [[1], [2]], "release": ["soon", 1]}, "release must be numbers"),
        ({"times": [[1], [2]], "first_setups": [[1], [2]]}, "machines × jobs"),
        ({"times": [[1], [2]], "first_setups": [[1, np.nan]]}, "job 'J1' on machine 'M0' is nan"),
    ],
)
def test_a_bad_instance_is_refused_by_name(arguments, words):
    with pytest.raises(InputError, match=words):
        Instance(**arguments)


def test_an_instance_cannot_be_changed_even_after_pickling():
    source = np.ones((2, 2))
    original = Instance(source, np.ones((2, 2, 2)), jobs="ab", name="mine")
    source[0, 0] = 9
    for instance in (original, pickle.loads(pickle.dumps(original))):
        assert (instance.times[0, 0], instance.jobs, instance.name) == (1, ("a", "b"), "mine")
        for table in (instance.times, instance.setups):
            with pytest.raises(ValueError, match="WRITEABLE"):
                table.setflags(write=True)
        with pytest.raises(AttributeError):
            instance.times = source


def test_the_digest_follows_the_content_alone():
    times = np.arange(6.0).reshape(2, 3)
    same = [times, np.asfortranarray(times), np.where(times == 0, -0.0, times)]
    assert len({Instance(table, name=str(k)).digest for k, table in enumerate(same)}) == 1
    assert Instance(times).digest != Instance(times.reshape(3, 2)).digest


@pytest.mark.parametrize(
    "schedule", [[1, 0, 0], np.array([1.0, 0, 0]), [[2, 1], [0]], [(1, 2), {0}]]
)
def test_both_forms_of_a_schedule_have_one_makespan(schedule):
    assert evaluate(SHOP, schedule) == 8


@pytest.mark.parametrize(
    ("schedule", "words"),
    [
        ([0, 0], "2 entries for 3 jobs"),
        ([0, 0, 2], "machine 2"),
        ([0, 0, -1], "machine -1"),
        ([0, 0, 0.5], "machine 0.5"),
        ([0, 1, 0], "job 1 on machine 1"),
        ([[0, 1], [0, 2]], "job 0 2 times"),
        ([[0, 1], []], "job 2 0 times"),
        ([[], []], "job 0 0 times"),
        ([[0, 1, 2]], "1 lists for 2 machines"),
        ([[0, 1], 2], "not a schedule"),
        ([0, 0, None], "not a schedule"),
        ("000", "not a schedule"),
        (8.0, "not a schedule"),
    ],
)
def test_a_bad_schedule_is_refused_with_its_fault(schedule, words):
    with pytest.raises(InputError, match=words):
        evaluate(SHOP, schedule)


def test_text_as_people_write_and_read_it():
    assert [parse_seconds(text) for text in (2.5, "90s", "5 m", "1H")] == [2.5, 90, 300, 3600]
    assert [number(value) for value in (37.0, 0.1 + 0.2, 1e15)] == ["37", "0.3", "1" + "0" * 15]
    assert printable("작업\x1b[2J\n") == "작업\\x1b[2J\\n"


@pytest.mark.parametrize("text", ["soon", "5 weeks", -1, True, "nan", "1.2.3s"])
def test_a_bad_time_limit_is_refused(text):
    with pytest.raises(InputError, match="not a time limit"):
        parse_seconds(text)
