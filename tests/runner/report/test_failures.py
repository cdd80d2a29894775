"""The page's list of failed runs."""

import html
import re
import shlex
import subprocess
import sys

import pytest

from runner.report import write_page


def groups(folder):
    """Give the text of each group of failures, by its heading."""
    page = write_page(folder).read_text().partition('id="failures"')[2].partition("</section>")[0]
    return {
        " ".join(text(heading).split()): text(body)
        for heading, body in re.findall("<summary>(.*?)</summary>(.*?)</details>", page, re.DOTALL)
    }


def text(markup):
    return html.unescape(re.sub("<[^>]*>", "", markup.replace("<br>", "\n")))


def failing(results, *errors):
    return results({"a": {"x": [{"status": "error", "error": error} for error in errors]}})


@pytest.mark.parametrize(
    "form",
    ["exited with status {}", "returned non-zero exit status {}.", "SystemExit: {}", "[Errno {}]"],
)
def test_a_number_that_names_a_cause_keeps_failures_apart(results, form):
    folder = failing(results, *map(form.format, [1, 137, 1]))
    assert list(groups(folder)) == [
        f"a: 2 × error {form.format(1)}",
        f"a: 1 × error {form.format(137)}",
    ]


def test_failures_that_differ_in_an_amount_share_a_heading_and_keep_their_own(results):
    form = "MemoryError: {} MB at {}; the limit is 100 MB"
    errors = [form.format(101.5, "0x7fa0"), form.format(312, "0x7f1b")]
    [(heading, body)] = groups(failing(results, *errors)).items()
    assert heading == f"a: 2 × error {form.format('…', '…')}"
    assert all(f"seed {seed}: {error}" in body for seed, error in enumerate(errors))


@pytest.mark.parametrize("is_link", [False, True])
def test_the_end_of_a_log_is_shown_as_text_but_a_link_is_not_followed(results, is_link):
    folder = failing(results, "failed")
    run_id = shlex.split(re.search("makespan replay.*", *groups(folder).values())[0])[-1]
    log = folder / "logs" / f"{run_id}.log"
    log.parent.mkdir()
    if is_link:
        log.symlink_to(folder / "other.txt")
    log.write_bytes(b"early\n" + b"line\n" * 1000 + b"</pre>\x1b\xff late")
    [body] = groups(folder).values()
    assert str(log) in body
    assert "early" not in body
    assert ("</pre>\\x1b\ufffd late" in body) != is_link


def test_a_failed_program_has_its_status_its_log_and_a_command_for_any_folder(
    tmp_path, monkeypatch
):
    (tmp_path / "s.toml").write_text(
        """seeds = 2
        instances = [{ family = "paper", jobs = 4, machines = 2 }]
        [[algorithms]]
        label = "theirs"
        command = ["sh", "-c", "echo trouble $1; exit $((1 + 136 * $1))", "{instance}", "{seed}"]
        """
    )
    monkeypatch.chdir(tmp_path)
    makespan = [sys.executable, "-c", "from runner.cli.app import main; main()"]
    subprocess.run([*makespan, "run", "s.toml", "--out", "my out"], capture_output=True)
    found = groups("my out")
    assert len(found) == 2
    body = found["theirs: 1 × crashed the command exited with status 137"]
    assert "trouble 1" in body
    assert str(tmp_path / "my out" / "logs") in body
    command = shlex.split(re.search("makespan (replay.*)", body)[1])
    done = subprocess.run([*makespan, *command], cwd="/", capture_output=True, text=True)
    assert "exited with status 137" in done.stderr
    said = subprocess.run([*makespan, "status", "my out"], capture_output=True, text=True).stdout
    assert sorted(re.findall(r"exited with status (\d+)", said)) == ["1", "137"]
