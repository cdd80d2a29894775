"""The results folder: a manifest, the instances, a journal and the Parquet table of runs."""

from runner.store.results import Results, load, open_results

__all__ = ["Results", "load", "open_results"]
