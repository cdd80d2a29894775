import itertools
import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from runner.report import statistics
from runner.report.signed_ranks import signed_rank_p
from runner.report.significance import friedman, gap_intervals, holm, leader_as_control, pairs


def pair(leads):
    """The test of an algorithm that leads another by these amounts."""
    deviations = np.column_stack([np.zeros(len(leads)), leads])
    return pairs(deviations, ["a", "b"]).row(0, named=True)


def test_wilcoxon_on_a_case_worked_by_hand():
    """The one loss has rank 2 of 7. Three of 128 signings lose no more: {}, {1} and {2}."""
    result = pair([1, -2, 3, 4, 5, 6, 7, 0])
    assert (result["wins"], result["ties"], result["losses"]) == (6, 1, 1)
    assert result["p"] == pytest.approx(2 * 3 / 128)
    assert result["effect"] == pytest.approx((26 - 2) / 28)
    assert result["lead"] == 3


@given(st.lists(st.integers(-3, 4).filter(bool), min_size=6, max_size=10))
def test_wilcoxon_with_tied_ranks_matches_trying_every_signing(leads):
    sizes = [abs(lead) for lead in leads]
    ranks = [sum(s < size for s in sizes) + (sizes.count(size) + 1) / 2 for size in sizes]
    seen = abs(np.sign(leads) @ ranks)
    signings = np.array(list(itertools.product([-1, 1], repeat=len(leads))))
    assert pair(leads)["p"] == pytest.approx(np.mean(np.abs(signings @ ranks) >= seen))


def test_wilcoxon_on_many_instances_matches_the_normal_approximation():
    leads = [-k if k <= 35 else k for k in range(1, 61)]
    z = (35 * 36 / 2 - 60 * 61 / 4) / math.sqrt(60 * 61 * 121 / 24)
    assert pair(leads)["p"] == pytest.approx(math.erfc(abs(z) / math.sqrt(2)))


def test_holm_steps_down_and_skips_untested_pairs():
    adjusted = holm(pl.Series([0.04, None, 0.01, 0.03, 0.6]))
    assert adjusted.to_list() == pytest.approx([0.09, None, 0.04, 0.09, 0.6])
    assert holm(pl.Series([0.6, 0.7])).to_list() == [1, 1]


def test_thirty_equal_algorithms_rarely_show_a_significant_pair():
    rng, labels = np.random.default_rng(0), list(map(str, range(30)))
    smallest = []
    for deviations in rng.normal(size=(80, 30, 30)):
        leader, unlisted = leader_as_control(deviations, labels)
        smallest.append(pairs(deviations, labels, leader, unlisted=unlisted)["p_holm"].min())
    assert np.mean(np.array(smallest) < 0.05) <= 0.05


@pytest.mark.parametrize(("words", "tests"), [([], 78), (["--control", "a0"], 12)])
def test_all_pairs_count_unless_the_user_named_the_control(results, report, words, tests):
    folder = results(
        {f"a{a}": {f"x{k}": [100 + a * (k + 1)] for k in range(12)} for a in range(13)}
    )
    shown = report(folder, "--table", "pairs", "--format", "markdown", *words).stdout
    assert shown.count(f"{tests * 2 / 2**12:.4f} |") == 12
    assert ("also counts the 66 other pairs" in shown) == (not words)


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
@pytest.mark.parametrize(
    "differences", [[0, 0], [1, 2], [0, 1, 1, -1, 2, 0], [-3, -1, 2, -4, -5], [0, 1, 2, -1] * 4]
)
def test_signed_ranks_agree_with_scipy(differences, alternative):
    expected = stats.wilcoxon(differences, zero_method="zsplit", alternative=alternative).pvalue
    assert signed_rank_p(np.array(differences, float), alternative) == pytest.approx(expected)


def test_friedman_on_a_case_worked_by_hand():
    """Rank sums 7, 12 and 17: 12 / (6·3·4) · 482 - 3·6·4 = 25/3, on two degrees of freedom."""
    deviations = np.array([[0, 1, 2]] * 4 + [[5, 1, 9], [0, 7, 3]], dtype=float)
    ranks = friedman(deviations, ["a", "b", "c"])
    assert ranks["mean_rank"].to_list() == pytest.approx([7 / 6, 12 / 6, 17 / 6])
    assert ranks["friedman_chi2"][0] == pytest.approx(25 / 3)
    assert ranks["friedman_p"][0] == pytest.approx(math.exp(-25 / 6))


@pytest.mark.parametrize(
    ("deviations", "reason"),
    [([[0, 1, 2]] * 5, "too few instances"), ([[0.3, 0.1 + 0.2, 0.3]] * 9, "only ties")],
)
def test_no_p_value_without_evidence(deviations, reason):
    deviations, labels = np.array(deviations, dtype=float), ["a", "b", "c"]
    assert set(pairs(deviations, labels).select("p", "p_holm", "untested").rows()) == {
        (None, None, reason)
    }
    assert friedman(deviations, labels).select("friedman_p", "untested").row(0) == (None, reason)


def test_the_interval_matches_the_binomial_distribution():
    """Binomial(10, 1/2) draws are bad. P(≤1) = 1.1% and P(≤2) = 5.5%, so the ends are 2 and 8."""
    means = np.array([[100.0]] * 5 + [[200.0]] * 5)
    assert gap_intervals(means, np.full(10, 100.0)) == [pytest.approx((1.5, 1.2, 1.8))]


def test_intervals_keep_each_mean_with_its_reference():
    references = 10.0 ** np.arange(8)
    means = np.column_stack([1.25 * references, references + np.arange(8)])
    intervals = gap_intervals(means, references)
    assert intervals[0] == pytest.approx((1.25, 1.25, 1.25))
    assert intervals == gap_intervals(means, references)


def test_seeds_are_averaged_and_instances_shared_before_any_test(results):
    folder = results(
        {
            "erratic": {f"i{k}": [100, 100, 160] for k in range(8)},
            "steady": {f"i{k}": [110 if k else None] for k in range(8)},
            "broken": {f"i{k}": [None] for k in range(8)},
        }
    )
    tables = statistics(folder)
    assert tables["pairs"].select("algorithm", "against", "wins", "p").rows() == [
        ("steady", "erratic", 7, 2 / 128)
    ]
    assert tables["ranks"]["deviation"].to_list() == pytest.approx([10, 20])
    assert tables["intervals"]["instances"].to_list() == [7, 7]
