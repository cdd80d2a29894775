"""The lock, with a holder on this computer and with one that seems to be on another."""

import signal
import subprocess
import sys

import pytest

from algorithms import locks

HOLDER = """
import pathlib, socket, sys
from algorithms import locks
if sys.argv[2] == "elsewhere":
    socket.gethostname = lambda: "another-node"
locks.RENEW_SECONDS, locks.EXPIRY_SECONDS = 0.02, float(sys.argv[3])
with locks.locked(pathlib.Path(sys.argv[1]), 0) as is_held:
    print("held", flush=True)
    input()
    print(is_held())
"""


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "RENEW_SECONDS", 0.3)
    monkeypatch.setattr(locks, "EXPIRY_SECONDS", 1.0)
    return tmp_path / "lock"


@pytest.fixture(params=["here", "elsewhere"])
def holder(request, path, monkeypatch):
    if request.param == "here, never expiring":
        monkeypatch.setattr(locks, "EXPIRY_SECONDS", 1e6)
    command = [sys.executable, "-c", HOLDER, path, request.param, str(locks.EXPIRY_SECONDS)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"held\n"
        yield process
        process.kill()


@pytest.mark.parametrize("holder", ["here, never expiring", "elsewhere"], indirect=True)
def test_a_living_holder_keeps_the_lock_and_a_killed_one_loses_it(holder, path):
    assert locks.is_locked(path)
    with pytest.raises(locks.Busy), locks.locked(path, 0):
        pass
    holder.kill()
    holder.wait()
    assert not locks.is_locked(path)
    with locks.locked(path, 0) as is_held:
        assert is_held()
    assert not list(path.parent.iterdir())


def test_a_holder_that_was_suspended_learns_that_it_has_lost_the_lock(holder, path):
    holder.send_signal(signal.SIGSTOP)
    with locks.locked(path, 0.5) as is_held:
        holder.send_signal(signal.SIGCONT)
        assert holder.communicate(b"\n")[0] == b"False\n"
        assert is_held()


@pytest.mark.parametrize("content", [b"", bytes(100)], ids=["empty", "zeros"])
def test_a_lock_that_a_power_cut_has_damaged_is_taken_over(path, monkeypatch, content):
    monkeypatch.setattr(locks, "EXPIRY_SECONDS", 2.0)  # filelock waits so long for a damaged file.
    path.write_bytes(content)
    with locks.locked(path, 0) as is_held:
        assert is_held()
