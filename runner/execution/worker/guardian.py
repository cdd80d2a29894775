"""The guardian is the parent process of a worker. It forks the worker, and cleans up after it.

It runs none of an algorithm's code, so it still works when that code holds the GIL or has crashed.
It kills every process below it as soon as the worker dies or the control socket closes. The
system closes that socket even when the runner is killed.

It is run as a script: `guardian.py CONTROL REQUESTS REPLIES CHECKPOINT SCRATCH`. The last argument
is a temporary folder, and the others are file descriptors.
"""

import gc
import os
import select
import shutil
import signal
import sys
from contextlib import suppress
from pathlib import Path

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


def main() -> None:
    control, requests, replies, checkpoint = map(int, sys.argv[1:5])
    scratch = Path(sys.argv[5])
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)
    worker = os.fork()  # This is safe, because no library has started a thread yet.
    if worker == 0:
        os.close(control)
        _become_worker(requests, replies, checkpoint, scratch)
        return
    os.close(requests)
    os.close(replies)
    with suppress(OSError):
        os.setpgid(worker, worker)  # The worker does this too, since either may run first.
    status = _wait(worker, control)
    _end_all(worker)
    with suppress(OSError):
        os.write(control, b"%d" % status)
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


def _become_worker(requests: int, replies: int, checkpoint: int, scratch: Path) -> None:
    os.setpgid(0, 0)
    _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)
    for descriptor in requests, replies, checkpoint:
        os.set_inheritable(descriptor, False)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # The worker must be the same makespan as the runner, whatever PYTHONPATH holds.
    sys.path.insert(0, str(Path(__file__).parents[3]))
    from runner.execution.worker.serving import serve

    gc.freeze()  # so that garbage collection during a run skips the libraries' objects
    del sys.path[0], sys.argv[1:]
    serve(requests, replies, checkpoint, scratch)


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


def _wait(worker: int, control: int) -> int:
    """Wait until the worker dies, or kill it when the control socket closes. Give its exit code."""
    signal_reader, signal_writer = os.pipe()
    os.set_blocking(signal_writer, False)
    signal.set_wakeup_fd(signal_writer, warn_on_full_buffer=False)
    for number in signal.SIGCHLD, signal.SIGTERM, signal.SIGINT, signal.SIGHUP:
        signal.signal(number, lambda *_: None)
    events = select.poll()
    events.register(control, select.POLLIN)
    events.register(signal_reader, select.POLLIN)
    while True:
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            if ended[0] == worker:
                return os.waitstatus_to_exitcode(ended[1])
        if control in dict(events.poll()):
            with suppress(OSError):
                os.killpg(worker, signal.SIGKILL)
            os.kill(worker, signal.SIGKILL)
            return os.waitstatus_to_exitcode(os.waitpid(worker, 0)[1])
        os.read(signal_reader, 4096)


def _end_all(worker: int) -> None:
    """Kill the worker's process group, and then any process that has left the group.

    The second step works only on Linux, where orphans become children of the guardian.
    """
    with suppress(OSError):
        os.killpg(worker, signal.SIGKILL)
    with suppress(ChildProcessError):
        while True:
            os.waitpid(-worker, 0)
    with suppress(ChildProcessError):
        while True:
            if os.waitpid(-1, os.WNOHANG)[0] == 0:
                import psutil

                for process in psutil.Process().children(recursive=True):
                    with suppress(psutil.Error):
                        process.kill()
                os.waitpid(-1, 0)


if __name__ == "__main__":
    main()
