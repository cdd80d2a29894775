"""A made-up public set, on a server that the test starts."""

import hashlib
import os
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from unittest.mock import Mock

import pytest

from runner import gap_table
from runner.study import sets
from runner.study.resolve import read_study

FILES = {"a.txt": "2 2\n4 9\n9 5\n", "b.txt": "1 2\n3 7\n"}


@pytest.fixture
def server(lab, monkeypatch):
    rows = ["instance,best_known,optimal,sha256,address"]
    for (name, text), best in zip(FILES.items(), (5, 3), strict=True):
        lab.write(f"web/them/repo/c0ffee/my data/{name}", text)
        digest = hashlib.sha256(text.encode()).hexdigest()
        rows.append(f"{name},{best},true,{digest},them/repo/c0ffee/my data/{name}")
    monkeypatch.setattr(sets, "_FOLDER", lab.write("sets/toy.csv", "\n".join(rows)).parent)
    monkeypatch.setattr(
        sets, "public_sets", lambda: {"toy": sets.PublicSet("toy", "", "Kim (2020)")}
    )
    handler = partial(SimpleHTTPRequestHandler, directory=lab.folder / "web")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("MAKESPAN_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server
        server.shutdown()


def test_a_set_is_downloaded_once_and_brings_its_values(lab, server, monkeypatch):
    assert "Please cite: Kim (2020)" in lab.cli("fetch", "toy").out
    monkeypatch.setenv("MAKESPAN_MIRROR", "nowhere:")
    lab.study('name = "max-min"', instances='[[instances]]\nset = "toy"\n')
    lab.run()
    rows = gap_table("out").select("group", "reference", "reference_kind").rows()
    assert rows == [("toy", 5, "optimal"), ("toy", 3, "optimal")]
    assert "Kim (2020)" in lab.cli("report", "out", "--format", "html").out


def test_a_damaged_copy_is_replaced_and_a_wrong_download_is_not_kept(lab, server):
    lab.cli("fetch", "toy")
    copy = sets.find_set("toy").folder / "b.txt"
    copy.write_text("1 2\n1 1\n")
    assert (lab.cli("fetch", "toy").status, copy.read_text()) == (0, FILES["b.txt"])
    copy.unlink()
    lab.write("web/them/repo/c0ffee/my data/b.txt", "1 2\n1 1\n")
    said = lab.cli("fetch", "toy")
    assert (said.status, "expected hash" in said.err, copy.exists()) == (2, True, False)


def test_offline_it_says_which_files_to_put_where(lab, server, monkeypatch):
    monkeypatch.setenv("MAKESPAN_MIRROR", "nowhere:")
    said, folder = lab.cli("fetch", "toy"), sets.find_set("toy").folder
    assert f"into {folder}\n  a.txt  from  nowhere:/them/repo/c0ffee/my%20data/a.txt" in said.err
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in FILES.items():
        (folder / name).write_text(text)
    assert lab.cli("fetch", "toy").status == 0


def test_downloads_follow_the_umask_so_that_a_group_can_share_them(lab, server):
    before = os.umask(0o027)
    try:
        paths = sets.find_set("toy").fetch()
    finally:
        os.umask(before)
    assert [path.stat().st_mode & 0o777 for path in paths] == [0o640, 0o640]


def test_a_cache_that_cannot_be_used_is_not_blamed_on_the_network(lab, server, monkeypatch):
    """Root may read and write anything, so the refusals are stand-ins."""
    refuse = Mock(side_effect=PermissionError(13, "Permission denied"))

    def error_with(name):
        with monkeypatch.context() as patch:
            patch.setattr(name, refuse)
            said = lab.cli("fetch", "toy")
        assert (said.status, "set MAKESPAN_DATA" in said.err) == (2, True)
        return said.err

    folder = sets.find_set("toy").folder
    assert f"cannot write a.txt into {folder}: Permission denied." in error_with("os.makedirs")
    lab.cli("fetch", "toy")
    assert f"cannot read {folder / 'a.txt'}: Permission denied." in error_with("pooch.file_hash")
    monkeypatch.setenv("MAKESPAN_DATA", "mine.py")
    assert "Not a directory" in lab.cli("fetch", "toy").err


def test_a_failed_download_names_its_cause(lab, server, monkeypatch):
    here = f"127.0.0.1:{server.server_port}"
    causes = {
        f"http://{here}/x": "answered 404",
        f"https://{here}": "no secure",
        here: "not an addr",
    }
    for mirror, cause in causes.items():
        monkeypatch.setenv("MAKESPAN_MIRROR", mirror)
        assert cause in lab.cli("fetch", "toy").err


def test_only_the_chosen_files_are_downloaded(lab, server):
    read_study(lab.study('name = "min-min"', instances='[[instances]]\nset = "toy"\nfiles = "b*"'))
    assert [path.name for path in sets.find_set("toy").folder.iterdir()] == ["b.txt"]


def test_offline_a_large_set_names_its_list(lab, monkeypatch):
    monkeypatch.setenv("MAKESPAN_MIRROR", "nowhere:")
    said = lab.cli("fetch", "yu")
    assert "/UPMSP-WCT%20Instances/4_40_TWCT_1.xlsx\n" in said.err
    assert f"and 380 more; all are listed in {sets.find_set('yu').table}" in said.err


@pytest.mark.parametrize("name", sets.public_sets())
def test_the_listed_hashes_are_those_of_the_public_files(shared, name):
    """Only a sample of each large set is at hand."""
    listed = {file.name: file.sha256 for file in sets.find_set(name).files()}
    folder = shared / "data" / name.replace("1400", "140")
    found = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in folder.iterdir()}
    assert found.items() <= listed.items()
    assert len(listed) == {"yu": 400, "pessoa": 150, "fanjul-ruiz-1400": 1400}.get(name, len(found))


@pytest.mark.parametrize(
    ("name", "files", "objective", "facts"),
    [
        ("yu", "4_40_TWCT_1.*", "completion", [(40, 4, 33772)]),
        ("pessoa", "wt40-?m-1.txt", "tardiness", [(40, 2, 606), (40, 4, 439)]),
    ],
)
def test_a_set_brings_its_objective(lab, shared, monkeypatch, name, files, objective, facts):
    monkeypatch.setenv("MAKESPAN_DATA", str(shared / "data"))
    monkeypatch.setenv("MAKESPAN_MIRROR", "nowhere:")
    instances = f'[[instances]]\nset = "{name}"\nfiles = "{files}"'
    design = read_study(lab.study('name = "min-min"', instances=instances)).design
    assert design.objective == objective
    assert [(x.n_jobs, x.n_machines, x.best_known) for x in design.instances] == facts
