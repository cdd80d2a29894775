"""The parts of `hybrid` that also choose the order of the jobs on each machine."""
