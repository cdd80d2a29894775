"""What can end a study early, bad input aside."""


class StudyStopped(RuntimeError):
    """The machine or the cluster cannot go on. Finished runs are kept, and the study resumes."""
