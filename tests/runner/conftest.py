import gc
import logging
import shutil
import signal
import subprocess
import sys
import textwrap
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import pytest

from runner import load, run
from runner.cli.app import main
from runner.execution import worker_handle

SMALL = '[[instances]]\nfamily = "uniform"\njobs = 6\nmachines = 3\ncount = {count}\n'
ALGORITHMS = '''
import os
import time
from pathlib import Path

def sample(instance, search, *, tries=1):
    for _ in search.generations():
        for _ in range(tries):
            search.offer(search.rng.integers(instance.n_machines, size=instance.n_jobs))

def greedy(instance, search):
    return instance.times.argmin(axis=1)

def held(instance, search):
    """The first few runs end at once; the others wait for as long as the file `hold` exists."""
    if len(list(Path().glob("began-*"))) >= 4 and Path("hold").exists():
        Path(f"waiting-{os.getpid()}").touch()
        while Path("hold").exists():
            time.sleep(0.01)
    Path(f"began-{time.time_ns()}").touch()
    return search.rng.integers(instance.n_machines, size=instance.n_jobs)
'''


class Said(NamedTuple):
    status: int
    out: str
    err: str


class Lab:
    """A user's working folder."""

    def __init__(self, folder, capture=None):
        self.folder = folder
        self.out = folder / "out"
        self.started = []
        self._capture = capture
        self.write("mine.py", ALGORITHMS)

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    def study(self, *algorithms, top="", count=1, instances=None):
        """Each algorithm is the body of its table."""
        tables = "".join(f"[[algorithms]]\n{body}\n" for body in algorithms)
        return self.write("s.toml", f"{top}\n{instances or SMALL.format(count=count)}\n{tables}")

    def run(self, out="out", workers=1, **options):
        return run(self.folder / "s.toml", self.folder / out, workers, **options)

    def schedules(self, out="out"):
        return load(self.folder / out).select("run_id", "status", "makespan", "schedule").rows()

    def cli(self, *words):
        """The command, in this process."""
        self._capture.readouterr()
        with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as ended:
            patch.setattr(sys, "argv", ["makespan", *map(str, words)])
            main()
        return Said(ended.value.code or 0, *self._capture.readouterr())

    def spawn(self, *words, program="makespan", **options):
        """The command, as a process of its own."""
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [Path(sys.executable).with_name(program), *map(str, words)]
        self.started.append(psutil.Popen(command, **{"cwd": self.folder, **pipes, **options}))
        return self.started[-1]

    def wait_for(self, condition):
        deadline = time.monotonic() + 90
        while not (value := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)
        return value

    def waiting(self):
        """The processes in which `held` has waited."""
        return [int(path.name.partition("-")[2]) for path in self.folder.glob("waiting-*")]

    def alive(self, pid):
        with suppress(psutil.NoSuchProcess):
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        return False

    def snapshot(self, folder="out"):
        paths = (self.folder / folder).rglob("*")
        return {path: path.is_file() and path.read_bytes() for path in paths}


@pytest.fixture(autouse=True, scope="session")
def rare_collections():
    """As in the command. With every library loaded, a full collection takes a tenth of a second."""
    gc.set_threshold(50_000)


@pytest.fixture
def lab(tmp_path, monkeypatch, capsys):
    lab = Lab(tmp_path / "my études", capsys)
    monkeypatch.chdir(lab.folder)
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # many processes start here
    # Drawing the plots would take most of these tests' time.
    monkeypatch.setattr("runner.report.write_page", lambda out: (out / "report.html").touch())
    logger = logging.getLogger("makespan")
    monkeypatch.setattr(logger, "handlers", [])
    monkeypatch.setattr(logger, "propagate", True)
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    yield lab
    for number, handler in handlers.items():
        signal.signal(number, handler)
    for process in lab.started:
        with suppress(psutil.NoSuchProcess):
            process.kill()
        process.communicate()


@pytest.fixture
def uncompiled(monkeypatch):
    """On tiny instances, workers are quicker without kernels than they are at loading them."""
    monkeypatch.setitem(worker_handle._PYTHON_SETTINGS, "NUMBA_DISABLE_JIT", "1")


@pytest.fixture(scope="module")
def module_lab(tmp_path_factory):
    return Lab(tmp_path_factory.mktemp("lab"))


@pytest.fixture
def runs(lab, finished):
    """Copies the test module's `finished` folder into the lab, and gives its runs."""
    shutil.copytree(finished, lab.folder, dirs_exist_ok=True)
    return load("out")


@pytest.fixture
def browser():
    api = pytest.importorskip("playwright.sync_api")
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if not program:
        pytest.skip("no Chromium")
    quiet = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    quiet += ["--disable-component-update", "--disable-sync"]
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)
