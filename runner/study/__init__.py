"""Reads a study file and works out the list of its runs."""
