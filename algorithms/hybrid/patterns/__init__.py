"""The parts for equal machines: the LP over patterns, its bound and its dives."""
