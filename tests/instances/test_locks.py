"""The lock, with `flock` and on a file system that lacks it."""

import errno
import signal
import subprocess
import sys

import pytest

from instances import locks

HOLDER = """
import errno, fcntl, pathlib, sys
from instances import locks
def missing(*_):
    raise OSError(errno.ENOSYS, "no flock")
if sys.argv[2] == "lease":
    fcntl.flock, locks.RENEW_SECONDS = missing, 0.02
with locks.locked(pathlib.Path(sys.argv[1]), 0) as is_held:
    print("held", flush=True)
    input()
    print(is_held())
"""


@pytest.fixture(params=["flock", "lease"])
def holder(request, tmp_path, monkeypatch):
    def missing(*_):
        raise OSError(errno.ENOSYS, "no flock")

    if request.param == "lease":
        monkeypatch.setattr("fcntl.flock", missing)
        monkeypatch.setattr(locks, "RENEW_SECONDS", 0.3)
        monkeypatch.setattr(locks, "EXPIRY_SECONDS", 1.0)
    command = [sys.executable, "-c", HOLDER, tmp_path / "lock", request.param]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"held\n"
        yield process
        process.kill()


def test_a_living_holder_keeps_the_lock_and_a_killed_one_loses_it(holder, tmp_path):
    assert locks.is_locked(tmp_path / "lock")
    with pytest.raises(locks.Busy), locks.locked(tmp_path / "lock", 0.1):
        pass
    holder.kill()
    holder.wait()
    assert not locks.is_locked(tmp_path / "lock")
    with locks.locked(tmp_path / "lock", 0.1) as is_held:
        assert is_held()
    assert [path.name for path in tmp_path.iterdir()] == ["lock"]


@pytest.mark.parametrize("holder", ["lease"], indirect=True)
def test_a_holder_that_was_suspended_learns_that_it_has_lost_its_lease(holder, tmp_path):
    holder.send_signal(signal.SIGSTOP)
    with locks.locked(tmp_path / "lock", 0.5) as is_held:
        holder.send_signal(signal.SIGCONT)
        assert holder.communicate(b"\n")[0] == b"False\n"
        assert is_held()
