"""The optional fields in the plain format and in JSON."""

import json
from itertools import permutations

import pytest

from instances import Instance, read
from instances.formats import read_explained, write

TIMES = "3 2 / 1 4 / 2 5 / 3 6"
SECTIONS = "first_setups / 1 2 3 / 4 5 6", "ready / 7 0", "release / 0 8 2.5"
TABLES = {
    "times": [[1, 4], [2, 5], [3, 6]],
    "first_setups": [[1, 2, 3], [4, 5, 6]],
    "ready": [7, 0],
    "release": [0, 8, 2.5],
}


def test_the_sections_are_written_as_documented(tmp_path):
    write(Instance.of({**TABLES, "setups": [[[0] * 3] * 3] * 2}), tmp_path / "a.txt")
    parts = TIMES, "setups", *["0 0 0"] * 6, *SECTIONS
    assert (tmp_path / "a.txt").read_text() == " / ".join(parts).replace(" / ", "\n") + "\n"


@pytest.mark.parametrize("sections", list(permutations(SECTIONS)))
def test_sections_may_come_in_any_order(save, sections):
    instance, explanation = read_explained(save(" / ".join([TIMES, *sections])))
    assert instance.digest == Instance.of(TABLES).digest
    assert explanation.endswith("; with first setups, ready times and release dates")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ready / 1 2 / READY / 1 2", "section ready starts on line 5 and again on line 7"),
        ("setups / SSD", "section setups starts on line 5 and again on line 6"),
        ("colour / 1 2 3", "line 5 holds 'colour', which is not a time; a section starts with"),
        ("ready / 1 2 / colour / 1 2 3", "setups, first_setups, ready, release"),
        ("ready 1 2", "a line that holds only"),
        ("release / 1 2", "on line 5, which is 3 numbers, but there are 2; the file is cut short"),
        ("ready / release / 1 2 3", "ready times for 2 machines"),
        ("release", "cut short"),
        ("ready / 1 2 3", "there are 3"),
        ("ready / 1 -2", "line 6 holds '-2', which is not a time; write a number from 0 up"),
        ("ready / 1 inf", "the ready time of machine 'M1' is inf"),
        ("first_setups / 1 4 / 2 5 / 3 6", "a line of 3 numbers for each machine"),
    ],
)
def test_refuses_a_faulty_section(save, refusal, text, words):
    assert words in refusal(save(f"{TIMES} / {text}"))


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"ready": [1, 2, 3]}, "ready should be a list of 2 numbers, one for each machine"),
        ({"release": 4}, "release should be a list of 3 numbers, one for each job"),
        ({"release": [1, "2", 3]}, 'release[1] holds "2"'),
        ({"release": [1, None, 3]}, "release[1] is null"),
        ({"first_setups": [[1, 2]] * 3}, "a list of 2 lists, one for each machine"),
        (
            {"setups": [[[0] * 3] * 3, [[0] * 3, [0] * 3, [0]]]},
            "setups[1][2] should be a list of 3",
        ),
    ],
)
def test_refuses_a_faulty_key(save, refusal, tables, words):
    assert words in refusal(save(json.dumps(TABLES | tables)))


def test_json_may_have_null_on_the_diagonal_of_setups_and_for_a_whole_field(save):
    text = '{"times": [[1], [2]], "setups": [[[null, 3], [4, null]]], "ready": null}'
    instance = read(save(text))
    assert (instance.setups.tolist(), instance.ready) == ([[[0, 3], [4, 0]]], None)


@pytest.mark.parametrize("text", [" / ".join([TIMES, *SECTIONS]), json.dumps(TABLES)])
def test_a_file_of_setups_keeps_the_other_fields(save, text):
    matrix = [[0, 1, 2], [3, 0, 4], [5, 6, 0]]
    instance = read(save(text), setups=save("0 1 2 / 3 0 4 / 5 6 0"))
    assert instance.digest == Instance.of({**TABLES, "setups": [matrix] * 2}).digest
