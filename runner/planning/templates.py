"""The templates of the web pages. They escape every value, so a user's text stays text."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from instances.text import printable
from runner.planning.verdict import short_number

TEMPLATES = Environment(
    loader=PackageLoader("runner", "."),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.filters |= {"number": short_number, "printable": printable}
