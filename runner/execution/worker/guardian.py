"""The first process of a worker: it forks the one that does runs, and outlives it to clean up.

The guardian runs none of an algorithm's code, so it still acts when that code holds the GIL or
has crashed. It ends every process below it as soon as the worker dies or the lifeline closes,
which the system does even for a runner that is killed.

Run as a script: guardian.py LIFELINE ORDERS REPLIES SLOT SCRATCH, descriptors but for the last.
"""

import gc
import os
import select
import signal
import sys
from contextlib import suppress
from pathlib import Path

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


def main() -> None:
    lifeline, orders, replies, slot = map(int, sys.argv[1:5])
    scratch = Path(sys.argv[5])
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)
    worker = os.fork()  # safe here alone: no library has started a thread yet
    if worker == 0:
        os.close(lifeline)
        _become_worker(orders, replies, slot, scratch)
        return
    os.close(orders)
    os.close(replies)
    with suppress(OSError):
        os.setpgid(worker, worker)  # both sides do, so that the group exists whichever runs first
    status = _wait(worker, lifeline)
    _end_all(worker)
    with suppress(OSError):
        os.write(lifeline, b"%d" % status)
    try:
        scratch.rmdir()
    except OSError:
        import shutil

        shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


def _become_worker(orders: int, replies: int, slot: int, scratch: Path) -> None:
    os.setpgid(0, 0)
    _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)
    for descriptor in orders, replies, slot:
        os.set_inheritable(descriptor, False)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # The worker must be the same makespan as the runner, whatever PYTHONPATH holds.
    sys.path.insert(0, str(Path(__file__).parents[3]))
    gc.disable()
    from runner.execution.worker.serving import serve

    gc.freeze()  # so that no collection on a run's clock walks the libraries
    gc.enable()
    del sys.path[0], sys.argv[1:]
    serve(orders, replies, slot, scratch)


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


def _wait(worker: int, lifeline: int) -> int:
    """Until the worker dies, giving its exit code, or until it is to be killed."""
    woken, wake = os.pipe()
    os.set_blocking(wake, False)
    signal.set_wakeup_fd(wake, warn_on_full_buffer=False)
    for number in signal.SIGCHLD, signal.SIGTERM, signal.SIGINT, signal.SIGHUP:
        signal.signal(number, lambda *_: None)
    events = select.poll()
    events.register(lifeline, select.POLLIN)
    events.register(woken, select.POLLIN)
    while True:
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            if ended[0] == worker:
                return os.waitstatus_to_exitcode(ended[1])
        if lifeline in dict(events.poll()):
            with suppress(OSError):
                os.killpg(worker, signal.SIGKILL)
            os.kill(worker, signal.SIGKILL)
            return os.waitstatus_to_exitcode(os.waitpid(worker, 0)[1])
        os.read(woken, 4096)


def _end_all(worker: int) -> None:
    """Kills the worker's group, then whatever left it: on Linux, orphans become our children."""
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
