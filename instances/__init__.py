"""The problem: instances, the evaluation of a schedule, generated families and file formats."""

from instances.errors import InputError
from instances.families import generate
from instances.formats import read
from instances.instance import Instance
from instances.schedule import evaluate

__all__ = ["InputError", "Instance", "evaluate", "generate", "read"]
