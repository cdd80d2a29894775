"""The examples in the planners' guide and the page on formats."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from instances import read

ROOT = Path(__file__).parents[3]


def blocks(page):
    text = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
    return re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL)


@pytest.mark.parametrize("page", ["planners", "formats"])
def test_commands_run_and_print_what_the_page_shows(tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    Path("examples").symlink_to(ROOT / "examples")
    printed = ""
    for language, text in blocks(page):
        if language == "python":
            exec(text, {})
        elif language == "text":
            assert text in printed
        elif language == "sh":
            for name, *arguments in map(shlex.split, text.replace("\\\n", "").splitlines()):
                command = [Path(sys.executable).with_name(name), *arguments]
                printed = subprocess.check_output(command, encoding="utf-8")
    assert len(list(tmp_path.iterdir())) > 2


def test_sample_files_read_as_the_page_says(tmp_path):
    files = {"csv": [], "plain": [], "json": []}
    for index, (language, text) in enumerate(blocks("formats")):
        (tmp_path / str(index)).write_text(text, encoding="utf-8")
        files.get(language, []).append(tmp_path / str(index))
    (plain,), (times,) = files["plain"], files["json"]
    assert read(plain).times.tolist() == read(times).times.tolist()
    table, setups = files["csv"]
    assert read(table).jobs == ("J1", "J2")
    assert read(times, setups=setups).setups[0].tolist() == [[0, 10], [25, 0]]
