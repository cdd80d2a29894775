import itertools

import pytest
import xlsxwriter

from instances import InputError
from instances.formats import read_explained


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a new file. In text, a line may also end in ` / `."""
    numbers = itertools.count()

    def save(content, suffix=".csv", encoding="utf-8"):
        path = tmp_path / f"shop{next(numbers)}{suffix}"
        if isinstance(content, str):
            content = (content.replace(" / ", "\n") + "\n").encode(encoding)
        path.write_bytes(content)
        return path

    return save


@pytest.fixture
def workbook(tmp_path):
    """Write sheets given as rows, or as a function of the sheet and the workbook."""
    numbers = itertools.count()

    def workbook(**sheets):
        path = tmp_path / f"book{next(numbers)}.xlsx"
        with xlsxwriter.Workbook(path) as book:
            for name, content in sheets.items():
                sheet = book.add_worksheet(name)
                if callable(content):
                    content(sheet, book)
                else:
                    for index, row in enumerate(content):
                        sheet.write_row(index, 0, row)
        return path

    return workbook


@pytest.fixture
def refusal():
    """The message with which a file is refused. It always starts with the file at fault."""

    def refusal(path, **options):
        with pytest.raises(InputError) as caught:
            read_explained(path, **options)
        message = str(caught.value)
        assert message.startswith(str(options.get("setups", path)))
        return message.partition(": ")[2]

    return refusal
