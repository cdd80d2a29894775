"""The plain matrix, Rabadi's format, and the two formats for identical machines."""

import re
from contextlib import suppress

import numpy as np
import pytest

from instances import InputError, read
from instances.formats import read_explained

TIMES = [[5, 9], [0, 7], [8, 6]]
MATRIX = "3 / 2 / 5\t9\t / 0\t7\t / 8\t6\t"
RABADI = "2 / 3 /  / 5 9 / 0 7 / 8 6 /  / 1 2 3 / 4 5 6 / 7 8 9 /  / 11 12 13 / 14 15 16 / 17 18 19"


@pytest.mark.parametrize(
    "text", [MATRIX, f"# made by us / {MATRIX}", MATRIX.replace(" / ", "\r\n")]
)
def test_plain_matrix(save, text):
    assert read(save(text)).times.tolist() == TIMES
    assert read(save(text.replace("\t", " ")), jobs_in="columns").times.T.tolist() == TIMES
    assert read(save(text), jobs_in="rows").times.tolist() == TIMES


@pytest.mark.parametrize("top", ["", "1 / ", "2 / ", "3 / ", "640 / "])
def test_the_diagonals_of_rabadi_are_the_first_setups(save, top):
    instance, explanation = read_explained(save(top + RABADI))
    assert instance.times.tolist() == TIMES
    assert instance.first_setups.tolist() == [[1, 5, 9], [11, 15, 19]]
    assert instance.setups[1].tolist() == [[0, 12, 13], [14, 0, 16], [17, 18, 0]]
    assert explanation == "3 jobs × 2 machines, Rabadi format; with setups and first setups"


@pytest.mark.parametrize(
    "text",
    [
        "p p_cmax 5 2 / 4 9 6 3 7 0",
        "c a comment / p p_cmax 5 2 / 4 9 / 6 3 7 / 0",
        "p p_cmax 5 2 / 4 9 6 3 7",
        "2 / 5 / 4 9 6 3 7",
        "2 / 5 / 4 / 9 / 6 / 3 / 7",
        "2 / 5 / 4 9 6 / 3 7",
        "2 5 4 9 6 3 7",
    ],
)
def test_identical_machines(save, text):
    instance, explanation = read_explained(save(text))
    assert instance.times.tolist() == [[time, time] for time in (4, 9, 6, 3, 7)]
    assert "identical machines" in explanation


def test_says_that_frangioni_may_be_the_first_row_of_a_wide_matrix(save):
    assert "cut short after one row" in read_explained(save("2 / 5 / 4 9 6 3 7"))[1]


def rows(count, width):
    return [" ".join(["12"] * width)] * count


@pytest.mark.parametrize(
    "lines",
    [
        ["6", "3", *rows(6, 3)],
        ["3", "3", *rows(3, 3)],
        ["2", "6", *rows(6, 2), *rows(12, 6)],
        ["2", "5", *rows(5, 2), *rows(10, 5)],
        ["1", "4", *rows(4, 1), *rows(4, 4)],
        ["2", "3", "4", *rows(4, 3), *rows(12, 4)],
        ["2 5", *rows(2, 5)],
        ["2 5", *rows(10, 1)],
        ["p p_cmax 4 2", *rows(1, 4), "0"],
    ],
    ids=lambda lines: "/".join(lines[:3]),
)
def test_a_file_that_is_cut_short_after_any_number_is_refused(save, lines):
    text = "\n".join(lines)
    assert read(save(text)).times.max() == 12
    accepted = []
    for gap in re.finditer(r"\s", text):
        with suppress(InputError):
            accepted.append(read_explained(save(text[: gap.start()].encode()))[1])
    assert accepted == []


@pytest.mark.parametrize(
    ("text", "edits"),
    [
        ("1 / 3 / 4 5 6", {"1 3": (1, 3), "p p_cmax 3 1": (3, 1)}),
        ("2 / 4 / 4 5 / 6 7", {"p p_cmax 4 2": (4, 2)}),
        ("2 4 / 4 5 6 7", {"p p_cmax 4 2": (4, 2)}),
        ("2 6 1 2 / 3 4 5 6", {"p p_cmax 6 2": (6, 2)}),
    ],
)
def test_each_edit_that_a_question_offers_gives_its_reading(save, refusal, text, edits):
    message = refusal(save(text))
    for line, shape in edits.items():
        assert f"'{line}'" in message
        edited = re.sub(r"^\d+ (/ )?\d+ (/ )?", f"{line} / ", text)
        assert read(save(edited)).times.shape == shape


def test_braun_without_a_header_is_not_taken_for_another_format(save, refusal):
    assert read(save(" / ".join(["5", "9000", *["7"] * 8190]))).times.shape == (512, 16)
    assert "'512 16'" in refusal(save(" / ".join(["5", "8190", *["7"] * 8190])))


@pytest.mark.parametrize(
    ("text", "options", "shape"),
    [
        ("2 / 3 / 4 / 5 / 6", {"machines": 1}, (5, 1)),
        ("2 / 3 / 4 / 5 / 6 /  / By Ann", {"machines": 1}, (5, 1)),
        ("2 3 4 5 6", {"machines": 2}, (5, 2)),
        ("2 6 1 2 / 3 4 5 6", {"jobs_in": "rows"}, (2, 4)),
        ("2\t / 2\t / 4\t5 / 6\t7", {"jobs_in": "rows"}, (4, 2)),
        (MATRIX, {"jobs_in": "rows", "zero": "time", "ignore": ["row 1", "row 2"]}, (3, 2)),
        ("2026 / 12 / Job,A,B / a,1,2", {}, (1, 2)),
    ],
)
def test_a_table_stays_a_table(save, text, options, shape):
    assert read(save(text), **options).times.shape == shape


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("3 / 2 / 5 9 / 1 7", "3 jobs × 2 machines has 6 numbers after the sizes, but there are 4"),
        ("3 / 2 / 5 9 / 1 7 4 / 8 6", "2 numbers in row 2 after the sizes, but that row has 3"),
        (f"{MATRIX} / 1 2", "nothing in row 4"),
        (MATRIX.replace("7", "l7"), "line 4 holds 'l7'"),
        (RABADI[:-3], "Rabadi's format with 3 jobs × 2 machines has 24 numbers"),
        ("2 / 5 / 4 / 9 / 6 / 3", "has 5 numbers after the sizes, but there are 4"),
        ("2 / 5 / 4 9 6 3", "cut short"),
        ("5 / 3 / 4 / 9 / 6", "--machines"),
        ("p p_cmax 3 2 / 4 9 0", "3 jobs, which is 3 numbers, but there are 2"),
        ("p p_cmax 3 / 4 9 1 0", "the number of jobs and the number of machines"),
        ("p p_cmax 1 0 / 4 0", "at least one job and one machine"),
        ("p p_cmax 2 999999999999 / 4 9 0", "limit"),
        ("p p_cmax 999999999999 2 / 4 9 0", "cut short"),
        ("999999999999 / 999999999998 / 1 2 / 3 4", "correct the sizes"),
        ("2 / 999999999999 / 1 2 / 3 4", "cut short"),
        pytest.param("9000 / 9001" + " / 1" * 9001, "limit", id="81 million entries"),
    ],
)
def test_refuses(save, refusal, text, words):
    assert words in refusal(save(text))


def test_public_files_have_the_sizes_in_their_names(shared):
    data = shared / "data"
    for path in (data / "rabadi").iterdir():
        n_jobs, n_machines = map(int, re.match(r"(\d+)on(\d+)", path.name).groups())
        instance = read(path)
        assert instance.times.shape == (n_jobs, n_machines)
        assert instance.first_setups.min() >= 50
    for path in (data / "identical").iterdir():
        sizes = re.search(r"-n(\d+)-m(\d+)|_(\d{4})_(\d\d)_", path.name).groups()
        times = read(path).times
        assert times.shape == tuple(map(int, filter(None, sizes)))
        assert not np.ptp(times, axis=1).any()
