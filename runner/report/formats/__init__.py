"""A table as text: for the console, CSV, Markdown and LaTeX."""
