"""Writes a table as text for the console, or as CSV, Markdown or LaTeX."""
