"""Files as users save them."""

import io

import openpyxl
import pytest

from loomd.formats.dialect import Dialect
from loomd.formats.documents import read_files
from loomd.formats.text import FileError
from tests.support.daemon import ROOT

EXAMPLES = ROOT / "docs" / "examples"
ROUTINGS = "product,operation,machine,unit_s\nP,cut,M,10\n"


def workbook(edit=None, **sheets):
    """The bytes of a workbook with these rows. `edit` may change the book before it is saved."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


class Folder:
    """Writes files and reads them. The keyword `orders_csv` stands for the file orders.csv."""

    def __init__(self, path):
        self.path = path
        self.warnings = []

    def write(self, **files):
        paths = [self.path / ".".join(name.rsplit("_", 1)) for name in files]
        for path, content in zip(paths, files.values(), strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return paths

    def read(self, dialect=None, **files):
        self.warnings = []
        return read_files(
            self.write(**files), dialect or Dialect(), lambda text: self.warnings.append(self._short(text))
        )

    def problems(self, dialect=None, **files):
        with pytest.raises(FileError) as caught:
            self.read(dialect, **files)
        return [self._short(problem) for problem in caught.value.problems]

    def _short(self, text):
        return text.replace(f"{self.path}/", "")
