"""Shows in the terminal how a file was read: a short table, and then the caveats."""

import shutil
import textwrap
from typing import TextIO

from instances.formats.explanation import as_table, describe_size
from instances.formats.result import Reading
from instances.instance import Instance
from instances.text import printable


def show_reading(instance: Instance, reading: Reading, file: TextIO) -> None:
    rows = as_table(reading, instance)
    rows += [("CAVEAT", str(caveat)) for caveat in reading.caveats]
    indent = max(len(name) for name, _ in rows) + 4
    # In a file or a pipe, each row stays on one line, so that it can be searched for.
    width = max(shutil.get_terminal_size().columns, indent + 30) if file.isatty() else 10**9
    print(f"{printable(instance.name)}: {describe_size(reading)}", file=file)
    for name, text in rows:
        wrapper = textwrap.TextWrapper(
            width, f"  {name}".ljust(indent), " " * indent, break_on_hyphens=False
        )
        print(wrapper.fill(text), file=file)
    file.flush()
