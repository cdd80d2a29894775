"""The open nodes of a depth-first search, which several threads may share."""

import threading
from collections.abc import Callable, Generator
from typing import Generic, TypeVar

from algorithms.hybrid.parts import WORK_PER_TURN, Part

Node = TypeVar("Node")
# Works on a node. It returns the nodes that replace it, which are none if it is closed.
Expand = Callable[[Node], Generator[int, None, list[Node]]]


class Frontier(Generic[Node]):
    def __init__(self, root: Node) -> None:
        self.closed = 0.0  # the share of the tree that is ruled out; children share equally
        self.work = 0
        self.nodes = 0  # how many have been worked on
        self._waiting = [(root, 1.0)]
        self._unfinished = 1  # the nodes that wait, and those that a thread is working on
        self._lock = threading.Lock()

    @property
    def is_exhausted(self) -> bool:
        """Whether every node is closed."""
        return self._unfinished == 0

    def is_near_end(self, total_work: int) -> bool:
        """Whether the whole tree seems to need at most a few times the work so far of all parts."""
        return self.work < 4 * total_work * self.closed

    def explore(self, expand: Expand[Node], goes_on: Callable[[], bool] = lambda: True) -> Part:
        """Work on one node after another, the newest first. No node is left half done."""
        while not self.is_exhausted and goes_on():
            with self._lock:
                taken = self._waiting.pop() if self._waiting else None
            if taken is None:  # Other threads hold the last nodes.
                yield WORK_PER_TURN
                continue
            node, size = taken
            children = yield from self._counted(expand(node))
            with self._lock:
                self._waiting += [(child, size / len(children)) for child in children]
                self._unfinished += len(children) - 1
                self.closed += 0.0 if children else size
                self.nodes += 1

    def _counted(self, steps: Generator[int, None, list[Node]]) -> Generator[int, None, list[Node]]:
        while True:
            try:
                work = next(steps)
            except StopIteration as end:
                return list(end.value)
            self.work += work
            yield work
