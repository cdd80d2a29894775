"""Certificates of lower bounds. `checker.py` stands alone, and the other modules write for it."""
