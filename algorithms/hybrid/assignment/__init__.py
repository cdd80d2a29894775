"""The parts of `hybrid` that choose each job's machine, where that decides the makespan."""
