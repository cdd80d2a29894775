"""The examples of docs/analysis.md."""

import re
import shlex
from pathlib import Path

import pytest

GUIDE = (Path(__file__).parents[3] / "docs" / "analysis.md").read_text()
FROM_PYTHON, *QUERIES = re.findall(r"```python\n(.*?)```", GUIDE, re.DOTALL)


@pytest.fixture(autouse=True)
def quick(results, tmp_path, monkeypatch):
    crashed = {"status": "crashed", "makespan": 50.0}
    folder = results({"ma": {"x": [10, 12], "y": [20, crashed]}, "ga": {"x": [15], "y": [25]}})
    monkeypatch.chdir(tmp_path)
    Path("results").mkdir()
    folder.rename("results/quick")


def test_the_commands(report):
    for line in re.findall(r"^makespan report (.*)", GUIDE, re.MULTILINE):
        assert report(*shlex.split(line)).exit_code == 0
    assert r"\label{tab:gap}" in Path("gap.tex").read_text()
    assert "Gap ≤ 1.02" in Path("page.html").read_text()
    assert Path("figures/targets.pdf").exists()


def test_the_python_example():
    exec(FROM_PYTHON, {})
    assert Path("profile.pdf").exists()
    assert Path("results/quick/report.html").exists()


@pytest.mark.parametrize("query", QUERIES, ids=lambda query: query.split()[1])
def test_the_queries(query):
    pytest.importorskip(query.split()[1])
    names = {}
    exec(query, names)
    assert dict(names["means"]) == {"ma": 14, "ga": 20}
