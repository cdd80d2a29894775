"""Does the runs of a study in supervised worker processes, on this computer or on a Dask cluster.

This folder holds the supervisor's side, and `worker/` holds the worker's side. `protocol.py` has
the messages between them. To follow a study from start to end, read `run_study.py` first.
"""
