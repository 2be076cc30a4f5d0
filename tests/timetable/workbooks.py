"""Workbooks for tests."""

import io
import zipfile

import openpyxl


def workbook(sheets, change=lambda book: None):
    """The bytes of a workbook with these rows, by sheet name."""
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(out)
    return out.getvalue()


def edited(data, edit):
    """A workbook whose sheets' XML has been through `edit`."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out, "w") as new:
        for name in old.namelist():
            content = old.read(name).decode()
            new.writestr(name, edit(content) if "worksheets/" in name else content)
    return out.getvalue()
