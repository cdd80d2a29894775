"""The schedule's page in a real browser: on a desk, on a phone and on paper."""

import io

import pytest

from algorithms import solve
from instances import Instance, generate
from runner.planning import Solution, export

pypdf = pytest.importorskip("pypdf")


@pytest.fixture
def open_page(browser, tmp_path):
    def open_page(jobs, machines):
        base = generate("setups", jobs, machines)
        names = {"jobs": [f"SO-{j}" for j in range(jobs)], "name": "week 7.xlsx"}
        names["machines"] = [f"Press {chr(65 + i)}" for i in range(machines)]
        instance = Instance.of(base.tables, **names)
        solution = Solution(instance, solve(instance, "min-min"))
        export(solution, tmp_path / "plan.html")
        page = browser.new_page()
        page.goto((tmp_path / "plan.html").as_uri())
        return page, solution

    return open_page


@pytest.mark.parametrize("paper", ["A4", "Letter"])
@pytest.mark.parametrize(("jobs", "machines"), [(8, 3), (300, 4), (300, 26)])
def test_each_machine_is_printed_on_sheets_of_its_own(open_page, paper, jobs, machines):
    page, solution = open_page(jobs, machines)
    sheets = [x.extract_text() for x in pypdf.PdfReader(io.BytesIO(page.pdf(format=paper))).pages]
    assert "Makespan" in sheets[0]
    assert "Press A" in sheets[0]  # The chart starts on the first sheet.
    for name, own in zip(solution.instance.machines, solution.result.schedule, strict=True):
        text = " ".join(sheet for sheet in sheets if sheet.startswith(f"{name} – week 7.xlsx"))
        assert text
        assert [word for word in text.split() if word.startswith("SO-")] == [f"SO-{j}" for j in own]


def test_the_axis_and_the_names_stay_in_view_on_a_phone(open_page):
    page, _ = open_page(300, 26)
    page.set_viewport_size({"width": 360, "height": 640})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.evaluate(
        "const c = document.querySelector('.chart'); c.scrollIntoView(); c.scrollTo(300, 400)"
    )
    frame, axis = (page.locator(x).bounding_box() for x in (".chart", ".axis"))
    assert page.evaluate("document.querySelector('.chart').scrollLeft") == 300
    assert abs(axis["y"] - frame["y"]) < 2
    assert abs(page.locator(".row > a").last.bounding_box()["x"] - frame["x"]) < 2


def test_a_click_on_a_bar_shows_the_job_under_its_machine(open_page):
    page, solution = open_page(300, 4)
    job = solution.result.schedule[2][40]
    bar = page.locator(f'a[href="#job-{job}"]')
    assert bar.locator("title").text_content().startswith(f"SO-{job} on Press C: ")
    bar.click()
    heading, row = (page.locator(x).bounding_box() for x in ("#machine-2 h2", f"#job-{job}"))
    assert -1 <= heading["y"] < heading["y"] + heading["height"] <= row["y"] < 300
