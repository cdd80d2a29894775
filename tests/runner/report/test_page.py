import html
import re

import pytest

from runner.report import write_page

MISPLACED_LABELS = """() => [...document.querySelectorAll('.panels svg')].flatMap(svg => {
  const frame = svg.getBoundingClientRect();
  const texts = [...svg.querySelectorAll('text')].map(t => [t, t.getBoundingClientRect()]);
  const clipped = a => a.left < frame.left - 1 || a.right > frame.right + 1
                    || a.top < frame.top - 1 || a.bottom > frame.bottom + 1;
  const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
                      && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2;
  return texts.filter(([t, a]) => clipped(a) || texts.some(([u, b]) => t !== u && meet(a, b)))
              .map(([t]) => t.textContent);
})"""


def opening(folder):
    page = write_page(folder).read_text()
    header = page[page.index("<h1>") : page.index("<nav>")]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", header)).split())


def duel(results, ours, theirs):
    cheap = [{"makespan": float(makespan), "cpu_seconds": 0.02} for makespan in theirs]
    sides = {"ours": ours, "theirs": cheap}
    return results({a: {f"i{k}": [run] for k, run in enumerate(sides[a])} for a in sides})


def test_the_summary_says_who_leads_by_how_much_and_at_what_cost(results):
    assert opening(duel(results, [100] * 8, [102] * 7 + [100])).startswith(
        "ours leads, and the lead is significant. "
        "Over 8 instances, its makespan is on average equal to the reference. "
        "Next comes theirs, 1.75% above the reference. "
        "The mean CPU time of a run was 500 ms for ours and 20 ms for theirs. "
        "Against theirs, ours wins 7, ties 1 and loses 0. "
        "That lead is significant (Wilcoxon test, p = 0.0156)."
    )


def test_a_lead_by_chance_is_not_called_significant(results):
    said = opening(duel(results, [100, 101] * 4, [102, 100] * 4))
    assert said.startswith("ours leads, but not significantly.")


def test_a_lead_that_one_instance_makes_is_not_called_significant(results):
    said = opening(duel(results, [101] * 19 + [100], [100] * 19 + [200]))
    assert said.startswith("ours leads, but not significantly.")
    assert "the test favours theirs" in said


@pytest.mark.filterwarnings("error")
def test_an_odd_study_has_a_sensible_page(odd_study):
    folder, headline = odd_study
    said = opening(folder)
    assert said.startswith(headline)
    assert "p =" not in said


def test_failures_are_grouped_by_reason(results):
    page = write_page(results({"a": {"x": [None, None, None]}})).read_text()
    assert "a: 3 × error" in page
    assert "KeyError: &lt;0&gt;" in page


def test_thirty_variants_draw_ten_lines(searches, report):
    folder = searches([f"v{k}" for k in range(30)], sizes=[(50, 5)], seeds=1)
    page = report(folder, "--format", "html").stdout
    assert "Only the 10 best of 30 algorithms are drawn." in page
    assert page.count("<span>v1</span>") == 4
    assert "<span>v29</span>" not in page


def test_the_page_in_a_browser_wide_and_narrow(browser, searches, hostile):
    path = write_page(searches([*hostile, "ma[population=1000,mutation=0.001]"], name="<i>"))
    page, complaints, requests = browser.new_page(), [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    assert (complaints, requests) == ([], [path.as_uri()])
    assert page.inner_text("h1").startswith(hostile[0])
    assert page.locator("figure").count() == 9
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    for width in 1280, 360:
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(MISPLACED_LABELS) == []
