"""Any input to one of our parsers gives a result or a clear error.

MAKESPAN_FUZZ=20000 gives the long form, with so many examples for each parser.
"""

import os
import re
from contextlib import suppress

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from algorithms.proofs import checker
from instances import InputError, read
from instances.formats.options import ReadingOptions
from instances.formats.published import read_published
from runner.study.resolve import read_study
from runner.study.time_formula import parse_time, seconds_for

fuzzed = settings(max_examples=int(os.environ.get("MAKESPAN_FUZZ", 200)))

INSTANCES = [
    "2 2\n3 inf\n4 2.5\nsetups\n0 1\n1 0\n0 2\n2 0\n"
    "first_setups\n1 2\n0 3\nready\n0 5\nrelease\n0 4\n",
    "2 2 1\n2\n0 3 1 4\n0 5 1 6\nSSD\nM0\n0 1\n1 0\nM1\n0 2\n2 0\n",
    "p p_cmax 3 2\n4 5 6 0\n",
    "2\n3\n1 2\n3 4\n5 6\n",
    '{"jobs": ["a", "b"], "times": [[3, null], [4, 2.5]], "ready": [0, 5]}',
    '[{"job": "a", "M1": 3, "M2": 4}, {"job": "b", "M1": 5, "M2": 6}]',
    "Job,Qty,Mill (min),Lathe (min),Release,Due\na,2,3,4,0,9\nb,1,-,1:30,5,20\nReady,,0,7,,\n",
    "job;machine;time\na;M1;1,5\na;M2;2\nb;M1;3\n",
    "Plan in hours\n\nJob\tDuration\tFamily\na\t3\tx\nb\t4\ty\nTotal\t7\t\n",
]
STUDY = """name = "a"
seeds = [1, 2]
[budget]
time = "n * m / 2 * 10ms"
memory = "1GB"
grace = "10%"
threads = 2
[[instances]]
family = "uniform"
jobs = [3, 4]
machines = 2
grid = { high = [9, 99] }
[[instances]]
files = "t_3.txt"
factors = "t_{size_class}.txt"
[[algorithms]]
name = "ma"
params = { population = 10, start = "min-min" }
grid.mutation = [0.1, 0.2]
"""
CERTIFICATE = """makespan-certificate 1
unit 1
bound 8
count 0 1
knapsacks 1 1 1 1 0 0.25 1 0 0
close
pair 1 2
crowd 3
close
walks 0 1 1 1 1
close
"""
NUMBERS = "0 1 2 -1 -0 0.5 1e-320 1e308 1e999 nan inf 1,5 \u0661 ² 1:99 0x10 1_0 2027-01-04"
SIGNS = """true null x n m ms % _ " ' [ ] { } ( ) , ; = . * / ^ # \\ {} [] "" ready setups"""
ODD = ["", " ", "\n", "\r", "\t", "\0", "\ufeff", "9" * 20, "9" * 400, "9" * 5000, "[" * 600]
WORDS = st.sampled_from([*f"{NUMBERS} {SIGNS}".split(), *ODD]) | st.text(max_size=3)


@st.composite
def edited(draw, *texts):
    """One of the texts, with a few of its words, signs or lines replaced, added or removed."""
    pieces = re.findall(r"[\w.]+|\W", draw(st.sampled_from(texts)))
    for _ in range(draw(st.integers(1, 3))):
        place, length = (
            draw(st.integers(0, len(pieces))),
            draw(st.sampled_from([0, 1, 1, 1, 5, 999])),
        )
        pieces[place : place + length] = [draw(WORDS | st.sampled_from([*pieces, ""]))]
    return "".join(pieces)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzzing")
    (folder / "t_3.txt").write_text("1 1\n5\n")

    def saved(content, name):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return folder / name

    return saved


def is_clear(error, path):
    return str(path) in str(error) and len(str(error)) < 20_000


@fuzzed
@given(edited(*INSTANCES) | st.binary(max_size=30), st.sampled_from([{}, {}, {"machines": 2}]))
def test_instance_files(saved, content, options):
    path = saved(content, "fuzzed.txt")
    try:
        assert read(path, **options).n_jobs > 0
    except InputError as error:
        assert is_clear(error, path)


@fuzzed
@given(edited("instance,TS,GA\na,20,21.5\nb,22,-\n", "instance;algorithm;makespan\na;TS;3\n"))
def test_published_tables(saved, content):
    path = saved(content, "published.csv")
    try:
        assert read_published(path, ReadingOptions())[0]
    except InputError as error:
        assert is_clear(error, path)


@fuzzed
@given(edited(STUDY))
@example(STUDY + "x = " + "[" * 600 + "]" * 600)
@example(STUDY + "params.x = " + "[" * 200 + "]" * 200)
@example(STUDY.replace("[1, 2]", "9" * 5000))
@example(STUDY.replace("[1, 2]", "0x" + "f" * 5000))
def test_studies(saved, content):
    path = saved(content, "fuzzed.toml")
    try:
        assert read_study(path).design.algorithms
    except InputError as error:
        assert is_clear(error, path)


@fuzzed
@given(edited("max(1s, n * m / 2 * 10ms)", "sqrt(n) ^ 2 - log(m) + 5 min", "90s"))
def test_formulas(text):
    with suppress(InputError):
        limit = parse_time(text)
        assert 0 < (seconds_for(limit, 50, 5) if isinstance(limit, str) else limit) < float("inf")


@fuzzed
@given(edited(CERTIFICATE), st.just("3 2\n4 4\n4 4\n4 4\n") | edited(INSTANCES[0]))
def test_certificates(proof, instance):
    with suppress(checker.Refusal):
        bound = checker.check(instance.split("\n"), proof.split("\n"))
        assert checker.number(bound) <= 8 or not instance.startswith("3 2\n4 4")
