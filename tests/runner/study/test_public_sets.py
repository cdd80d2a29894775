"""A made-up public set, on a server that the test starts."""

import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from runner import gap_table
from runner.study import sets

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


@pytest.mark.parametrize("name", sets.public_sets())
def test_the_listed_hashes_are_those_of_the_public_files(shared, name):
    files = sets.find_set(name).files()
    assert {file.name for file in files} == {
        path.name for path in (shared / "data" / name).iterdir()
    }
    for file in files:
        content = (shared / "data" / name / file.name).read_bytes()
        assert hashlib.sha256(content).hexdigest() == file.sha256
