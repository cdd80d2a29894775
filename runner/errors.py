"""The error that ends a study early for a reason other than bad input."""


class StudyStopped(RuntimeError):
    """The computer or the cluster cannot go on. Finished runs are kept, so the study can resume."""
