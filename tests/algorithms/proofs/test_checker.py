"""The checker alone, on certificates that are written here."""

import ast
import gzip
import itertools
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms.proofs import checker

SOURCE = Path(checker.__file__).read_text("utf-8")
CODE = compile(SOURCE, "checker.py", "exec")
THREE = "3 2\n5 6\n7 8\n3 4\n"  # The optimum is 8.
EQUAL = "3 2\n4 4\n4 4\n4 4\n"  # The optimum is 8, and the LP's bound is 6.
CHANGES = "2 1\n1\n1\nsetups\n0 5\n7 0\nready\n3\n"  # The optimum is 10.
WEIGHTED = "2 1\n2\n3\nweights\n1 2\nobjective\ncompletion\n"  # The optimum is 11.
DUE = "2 1\n2\n3\ndue\n3 3\nobjective\n"  # The least tardiness is 2, and one job is late.
# The job ends 10⁻¹³ after its due date, which counts as rounding error.
JUST = "1 1\n0.3000000000001\ndue\n0.3\nobjective\ntardy-jobs\n"


def proof(bound, *steps, unit=1, version=1, objective="makespan"):
    header = [f"{objective}-certificate {version}", f"unit {unit}", f"bound {bound}"]
    return "\n".join([*header, *steps])


def sum_proof(bound, *steps, unit="1 1", objective="completion"):
    return proof(bound, *steps, unit=unit, objective=objective)


def check(instance, text, module=checker):
    return module.check(instance.splitlines(), text.splitlines())


ONE_EACH = "knapsacks 1 1 1  1 0 0  1 0 0"
GOOD = [
    (THREE, proof(7, "close")),
    (EQUAL, proof(8, ONE_EACH, "close")),
    (EQUAL, proof(8, "# a comment", "", "crowd 3", "close")),
    (EQUAL, proof(8, "pair 0 0", "close", "close")),
    (EQUAL, proof(8, "count 0 0", "knapsacks 1 1 1 0 0 0 1 0 0", "close", ONE_EACH, "close")),
    (EQUAL, proof(8, "crowd 3", "pair 0 0", "close", "close")),
    (CHANGES, proof(10, "walks 3 1 1 1", "close")),
    ("3 2\n0.1 inf\n0.2 inf\n1e-3 0.3\n", proof("0.3", "close", unit="0.1")),
    ("1 2\n1 1\nready\n99 4\n", proof(5, "close")),
    (EQUAL, proof(8, "pair 0 0", "pair 1 0", "close", "close", "close")),
    (THREE + "due\n1 -2 inf\nweights\n1 2 3\nobjective\nmakespan\n", proof(7, "close")),
    (WEIGHTED, sum_proof(8, "close")),
    (WEIGHTED, sum_proof(11, "sets 1 0 0", "close")),
    (WEIGHTED, sum_proof(11, "pair 0 0", "timelines 1 1 9 5 9", "close", "close")),
    (DUE + "tardiness", sum_proof(2, "timelines 1 1 9 2 2", "close", objective="tardiness")),
    (DUE + "tardy-jobs", sum_proof(1, "timelines 1 1 9 1 1", "close", objective="tardy-jobs")),
    (DUE.replace("3 3", "-1 inf") + "tardiness", sum_proof(3, "close", objective="tardiness")),
    (JUST.replace("0000001", "1"), sum_proof(1, "close", unit="1e-20 1", objective="tardy-jobs")),
]
# Each case has the words of its refusal, and perhaps a lower limit for the checker.
BAD = [
    (THREE, "", "not a certificate of version 1"),
    (THREE, proof(7, "close", version=2), "not a certificate of version 1"),
    (THREE, proof("-7", "close"), "not a decimal number"),
    (THREE, proof("1e999999999", "close"), "not a decimal number"),
    (THREE, proof(7, "close", unit=0), "unit must be above 0"),
    ("3 2\n5 6\n7 8\n3\n", proof(7, "close"), "cut short"),
    ("0 0\n", proof(7, "close"), "not in the plain format"),
    ("1 1\n-5\n", proof(7, "close"), "not a decimal number"),
    (EQUAL, proof(9, "close"), "line 4: the case is not shown to be impossible"),
    (EQUAL, proof(8, ONE_EACH), "may be cut short"),
    (EQUAL, proof(8, "pair 0 0", "close"), "may be cut short"),
    (EQUAL, proof(8, ONE_EACH, "close", "close"), "goes on after its last case"),
    (EQUAL, proof(8, ONE_EACH, "trust"), "no rule 'trust'"),
    (EQUAL, proof(9, ONE_EACH, "close"), "can hold more profit"),
    (EQUAL, proof(8, ONE_EACH[:-2], "close"), "3 numbers for each machine"),
    (EQUAL, proof(8, "knapsacks 1 1 1.5  1 0 0  1 0 0", "close"), "only whole numbers"),
    (EQUAL, proof(9, "knapsacks 1 1 1  1 0 -1  1 0 -1", "close"), "not a decimal number"),
    (EQUAL, proof(8, "crowd 3 3", "close"), "expected 1 whole numbers"),
    (EQUAL, proof(9, "crowd 4", "close"), "not so many jobs"),
    (EQUAL, proof(9, "crowd 3", "close"), "not shown to be impossible"),
    (EQUAL, proof(9, "pair -1 0", "close", "close"), "no such machine"),
    (EQUAL, proof(9, "pair 0 3", "close", "close"), "no such job"),
    (CHANGES, proof(11, "walks 3 1 1 1", "close"), "not shown to be impossible"),
    (CHANGES, proof(11, "walks 3 -1 1 1", "close"), "cell must be above 0"),
    (CHANGES, proof(11, "walks 11 1 1 1", "close"), "before the origin"),
    (CHANGES, proof(10, "walks 0 1 1 1", "close"), "walk is too long", {"MOST_STATES": 9}),
    (
        EQUAL,
        proof(9, "knapsacks 1 1 1  1 0 0.25  1 0 0.25"),
        "knapsack is too large",
        {"MOST_STATES": 0},
    ),
    (EQUAL, proof(99, *["count 0 2"] * 9), "too many cases", {"MOST_OPEN_ENTRIES": 20}),
    # The first case of these is impossible.
    (THREE, proof(7, "knapsacks 1 1 1  1 0 0  1 0 x", "close"), "not a decimal number"),
    (THREE, proof(7, "crowd 0", "close"), "not so many jobs"),
    (THREE, proof(7, "walks 0 0 1 1 1", "close"), "cell must be above 0"),
    (THREE, proof(7, "pair 0 3", "close", "close"), "no such job"),
    (THREE, proof(7, "count 2 x", "close", "close"), "only whole numbers"),
    (THREE, proof(7, "close 1"), "expected 0 whole numbers"),
    (WEIGHTED, sum_proof(1, "sets 1 0", "close"), "expected 3 whole numbers"),
    # A certificate, and each rule, holds only for its own objective.
    (WEIGHTED, proof(1, "close"), "it is for the objective makespan, not for completion"),
    (THREE, sum_proof(1, "close"), "it is for the objective completion, not for makespan"),
    (DUE + "tardiness", sum_proof(1, "close"), "completion, not for tardiness"),
    (THREE, proof(7, "sets 1 0 0 0", "close"), "no rule 'sets' for the objective makespan"),
    (WEIGHTED, sum_proof(1, "crowd 2", "close"), "no rule 'crowd'"),
    (WEIGHTED, sum_proof(1, "count 0 1", "close", "close"), "no rule 'count'"),
    (DUE + "tardiness", sum_proof(8, "sets 1 0 0", "close", objective="tardiness"), "no rule"),
    (WEIGHTED, sum_proof(1, "close", unit=1), "not a certificate of version 1"),
    (WEIGHTED, sum_proof(1, "close", unit="1 0"), "unit must be above 0"),
    (WEIGHTED.replace("1 2", "1"), sum_proof(1, "close"), "cut short"),
    (WEIGHTED, sum_proof(12, "sets 1 0 0", "close"), "not shown to be impossible"),
    (WEIGHTED, sum_proof(12, "sets -1 0 0", "close"), "must be above 0"),
    (WEIGHTED, sum_proof(12, "timelines 1 1 1 99 99", "close"), "not shown to be impossible"),
    (WEIGHTED, sum_proof(11, "timelines 1 1 0 5 9", "close"), "must be above 0"),
    (JUST, sum_proof(1, "close", unit="1e-20 1", objective="tardy-jobs"), "not shown to be"),
    (WEIGHTED, sum_proof(11, "sets 1 0 0", "close"), "too many sets", {"MOST_STATES": 1}),
    (WEIGHTED, sum_proof(11, "timelines 1 1 9 5 9", "close"), "too long", {"MOST_STATES": 9}),
]


def loaded(code, limits=()):
    """A new copy of the checker."""
    module = type(sys)("copy")
    exec(code, vars(module))
    vars(module).update(*limits)
    return module


def refusal(code, instance, text, *limits):
    module = loaded(code, limits)
    try:
        return f"accepted {check(instance, text, module)}"
    except module.Refusal as refused:
        return str(refused)


@pytest.mark.parametrize(("instance", "text"), GOOD)
def test_a_true_certificate_gives_its_bound(instance, text):
    assert check(instance, text) == text.splitlines()[2].split()[1]


@pytest.mark.parametrize("case", BAD, ids=lambda case: case[2])
def test_a_bad_certificate_is_refused_with_its_reason(case):
    instance, text, words, *limits = case
    assert words in refusal(CODE, instance, text, *limits)


def test_without_any_one_of_its_checks_the_checker_fails_a_case():
    """The two checks on files and arguments have their own tests below."""

    def is_check(node):
        return isinstance(node, ast.Call) and getattr(node.func, "id", "") == "require"

    def fails(code, instance, text, words, *limits):
        try:
            return words not in refusal(code, instance, text, *limits)
        except (ArithmeticError, LookupError, ValueError):
            return True

    unnoticed = []
    for position in range(sum(map(is_check, ast.walk(ast.parse(SOURCE))))):
        tree = ast.parse(SOURCE)
        call = list(filter(is_check, ast.walk(tree)))[position]
        call.args[0] = ast.copy_location(ast.Constant(True), call.args[0])
        cases = (case for case in BAD if "1e999" not in case[1])  # Unchecked, it would never end.
        code = compile(tree, "checker.py", "exec")
        if not any(fails(code, *case) for case in cases):
            unnoticed.append(ast.unparse(call.args[1]))
    assert sorted(unnoticed) == [
        "'give two files: python checker.py INSTANCE PROOF'",
        "f'{path} is too large to check'",
    ]


@given(
    st.lists(st.tuples(st.integers(0, 12), st.integers(-5, 20)), max_size=7),
    st.integers(0, 40),
    st.tuples(st.integers(-1, 3), st.integers(0, 8)),
    st.integers(-8, 8),
    st.fractions(0, 4, max_denominator=9),
)
def test_a_knapsack_accepts_exactly_the_true_claims_whatever_the_hints(
    items, room, limits, price, rate
):
    profits = {}
    for chosen in itertools.product([0, 1], repeat=len(items)):
        own = list(itertools.compress(items, chosen))
        if sum(time for time, _ in own) <= room and limits[0] <= len(own) <= limits[1]:
            profits[chosen] = sum(profit for _, profit in own)

    def answer(claim):
        return checker.knapsack(tuple(items), room, limits, claim, price, Fraction(rate))

    if not profits:
        assert answer(0) is None
        return
    best = max(profits.values())
    with pytest.raises(checker.Refusal):
        answer(best - 1)
    for claim in best, best + 7:
        most, falls = answer(claim)
        for chosen, profit in profits.items():
            assert profit <= most - max(
                [0, *(f[1 - x] for f, x in zip(falls, chosen, strict=True))]
            )


def test_damaged_and_oversized_files_are_refused(tmp_path, monkeypatch):
    path, packed = tmp_path / "proof", gzip.compress(proof(8, *["# padding"] * 999).encode())
    for content, words in [(packed[:-9], "cannot read"), (b"\xff\xfe", "cannot read")]:
        path.write_bytes(content)
        with pytest.raises(checker.Refusal, match=words):
            list(checker.lines_of(str(path)))
    monkeypatch.setattr(checker, "MOST_BYTES", 1000)
    for content in packed, b"9" * 500:
        path.write_bytes(content)
        with pytest.raises(checker.Refusal, match="too large"):
            list(checker.lines_of(str(path)))


@pytest.mark.parametrize(
    ("instance", "text"),
    [
        ("2 1\n1\n1", proof(10**5, "walks 0 1 1 1")),
        (WEIGHTED, sum_proof(10**6, "timelines 1 1 100000 0 0")),
        (EQUAL, proof(9, *["# padding"] * 2000)),
    ],
    ids=["walks", "timelines", "comments"],
)
def test_the_time_limit_stops_a_check_also_within_one_line(instance, text, monkeypatch):
    """The clock here advances by one second at each look."""
    monkeypatch.setattr(checker, "monotonic", itertools.count().__next__)
    with pytest.raises(checker.TooSlow):
        checker.check(instance.splitlines(), text.splitlines(), 1000)
    assert list(checker.timed(range(2000))) == list(range(2000))  # The limit has ended with it.


def test_the_checker_is_short_and_runs_with_nothing_installed(tmp_path):
    assert len(SOURCE.splitlines()) <= 550
    assert not any(
        isinstance(x, ast.Div) or (isinstance(x, ast.Call) and getattr(x.func, "id", "") == "float")
        for x in ast.walk(ast.parse(SOURCE))
    )
    for name, text in (
        ("checker.py", SOURCE),
        ("equal", EQUAL),
        ("three", "1 1\n7"),
        ("p", GOOD[1][1]),
    ):
        (tmp_path / name).write_text(text, "utf-8")

    def run(*files):
        command = [sys.executable, "-I", "-S", "checker.py", *files]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        return done.returncode, (done.stdout + done.stderr).strip()

    assert run("equal", "p") == (0, "No schedule has a makespan below 8")
    assert (run("equal", "p", "600")[0], run("equal", "p", "-1")[0]) == (0, 3)
    assert run("three", "p")[0] == run("equal", "missing")[0] == 1
    assert run("equal") == (1, "refused: give two files: python checker.py INSTANCE PROOF")
