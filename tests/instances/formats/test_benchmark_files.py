"""The formats that state their size, JSON, and lists of best-known values."""

import json
from math import inf

import numpy as np
import pytest

from instances import InputError, read
from instances.formats.best_known import read_best_known

TIMES = [[1, 4], [0, 2.5], [3, 6]]
PAIRS = "3 2 1 / 2 / \t0\t1\t1\t4 / \t1\t2.5\t0\t0 / \t0\t3\t1\t6"
MATRICES = "0 1 2 / 3 0 4 / 5 6 0", "0 7 8 / 9 0 1 / 2 3 0"


@pytest.mark.parametrize(
    "text",
    [
        "3 2 / 1 4 / 0 2.5 / 3 6",
        "# from the lab /  / 3\t2\r / 1 4\r / 0 2.5\r /  / 3 6",
        "3 2 / 1 4 / 0 2,5 / 3 6",
        "3 2 / 1 / 4 / 0 / 2.5 / 3 / 6",
        "3 2 2 / 1 / 4 / 0 / 2.5 / 3 / 6",
        PAIRS,
        json.dumps({"times": TIMES}),
    ],
)
def test_known_by_content_and_zero_is_a_time(save, text):
    assert read(save(text, ".0")).times.tolist() == TIMES


def test_braun_without_a_header(save):
    times = np.arange(512 * 16).reshape(512, 16) / 4
    path = save("\r\n".join(map(str, times.ravel())), ".0")
    assert np.array_equal(read(path).times, times)


@pytest.mark.parametrize(
    "text",
    [
        "{} / SSD / M0 / {} / M1 / {}".format(PAIRS, *MATRICES),
        "3 2 / 1 4 / 0 2.5 / 3 6 / setups / {} / {}".format(*MATRICES),
    ],
)
def test_setups_go_from_row_to_column(save, text):
    instance = read(save(text))
    assert instance.times.tolist() == TIMES
    assert instance.setups[:, 0, 1].tolist() == [1, 7]
    assert instance.setups[:, 1, 0].tolist() == [3, 9]


def test_a_line_for_each_machine_needs_an_option(save, refusal):
    path = save("3 2 / 1 0 3 / 4 2.5 6")
    assert "--jobs-in" in refusal(path)
    assert read(path, jobs_in="columns").times.tolist() == TIMES


def test_json_has_names_and_null(save):
    instance = read(save('{"jobs": ["a"], "machines": ["A", 2], "times": [[null, 0]]}'))
    assert (instance.jobs, instance.machines) == (("a",), ("A", "2"))
    assert instance.times.tolist() == [[inf, 0]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1000000000 1000 / 1 2 3", "1,000,000,000,000 numbers"),
        ("1000000000 2 / 1 2 / 3 4", "first line"),
        ("3 2 / 1 4 / 0 2", "cut short"),
        ("3 2 / 1 4 / 0 2 / 3", "cut short"),
        ("2 3 / 1 2 3 / 4 5 6 / 7 8 9", "nothing in row 3"),
        ("2 3 / 1 2 3 4 / 5 6", "3 numbers in row 1 after the sizes, but that row has 4"),
        ("2 3 / 1 2 3 / 4 S 6", "line 3 holds 'S'"),
        ("2 3 / 1 2 3 / 4 -5 6", "line 3 holds '-5'"),
        ("0 0", "at least one job"),
        ("3 4 / 1 / 2 / 3", "--machines 4"),
        (PAIRS.replace("\t1\t4", ""), "4 numbers in row 1 after the sizes, but that row has 2"),
        (PAIRS[:-4], "cut short"),
        (PAIRS.replace("\t1\t4", "\t0\t4"), "job 0"),
        (f"{PAIRS} / SSD / M0 / {MATRICES[0]}", "M0 to M1"),
        ('{"times": [[1, 2], [3]]}', "times[1]"),
        ('{"times": [[1, "2B"]]}', 'times[0][1] holds "2B"'),
        ('{"times": [[1, true]]}', "true"),
        ('{"times": [[1, 2]', "cut short"),
        ('{"jobs": ["a", "b"], "times": [[1, 2]]}', "--jobs-in"),
        ('// mine / {"jobs": ["a"], "times": [[1, 2, 3]]}', "JSON"),
        ("[[1, 2], [3, 4]]", "--jobs-in"),
        pytest.param("[" * 100_000, "JSON", id="deep"),
    ],
)
def test_refuses(save, refusal, text, words):
    assert words in refusal(save(text))


@pytest.mark.parametrize(
    ("folder", "features"),
    [
        *(
            (name, set())
            for name in ("braun", "hcsp-1024", "fanjul-ruiz", "fanjul-ruiz-140", "identical")
        ),
        ("vallada-ruiz", {"setups"}),
        ("rabadi", {"setups", "first_setups"}),
    ],
)
def test_public_instances_fit_their_listed_values(shared, folder, features):
    listed = read_best_known(shared / "data" / f"{folder}.csv")
    assert set(listed) == {path.name for path in (shared / "data" / folder).iterdir()}
    for name, (best, _) in listed.items():
        instance = read(shared / "data" / folder / name)
        assert instance.times.min(axis=1).sum() / instance.n_machines <= best
        assert instance.features == features
        assert instance.n_jobs > instance.n_machines


@pytest.mark.parametrize(
    "text",
    [
        "instance,best_known,optimal,note / a.txt,117,true,x / 1.10,2.5,false, / c,,,",
        "Records / Optimal;Instance;Best known / YES;a.txt;117 / ;1.10;2,5",
    ],
)
def test_best_known(save, text):
    assert read_best_known(save(text)) == {"a.txt": (117, True), "1.10": (2.5, False)}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,value / a,1", "instance and best_known"),
        ("instance,best_known / a,many", "B2 holds 'many'"),
        ("instance,best_known / a,-1", "B2"),
        ("instance,best_known / a,1 / a,2", "row 3"),
        ("instance,best_known / a,1,5", "C2"),
        ("instance,best_known,optimal / a,1,perhaps", "true or false"),
    ],
)
def test_refuses_a_bad_list(save, text, words):
    with pytest.raises(InputError, match=words):
        read_best_known(save(text))
