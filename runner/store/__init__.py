"""The results folder: the study's design, its instances, a journal and the table of runs."""

from runner.store.results import Results, load, measurements, open_results

__all__ = ["Results", "load", "measurements", "open_results"]
