"""Turn a text file or a workbook into rows of cells, with no view on what they mean."""

import codecs
import csv
import io
import os
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

from .limits import MOST_BYTES, MOST_CELLS, MOST_ROWS, Unreadable, check_size
from .rows import INVISIBLE, Row, Sheet

DELIMITERS = "\t;,|"
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
ZIP_MARK, OLD_EXCEL_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
PIECE = 2**20  # bytes read at a time


def sheets_of(path: str | os.PathLike[str]) -> Iterator[Sheet]:
    """Yield each visible sheet of a workbook, or each way to split a text, the likeliest first."""
    with open(path, "rb") as file:
        check_size(os.fstat(file.fileno()).st_size, MOST_BYTES, "bytes")
        content = b"".join(islice(iter(partial(file.read, PIECE), b""), MOST_BYTES // PIECE + 1))  # a pipe has no size
    check_size(len(content), MOST_BYTES, "bytes")
    if content.startswith(OLD_EXCEL_MARK):
        raise Unreadable("this is an .xls or password-protected workbook; save it as plain .xlsx or .csv")
    if content.startswith(ZIP_MARK):
        from .workbook import worksheets  # slow to import, and text files do not need it

        yield from worksheets(content)
        return
    check_size(max(content.count(b"\n"), content.count(b"\r")), MOST_ROWS, "rows")
    text = _decode(content).translate(INVISIBLE)
    for delimiter in DELIMITERS:
        if delimiter in text:
            check_size(text.count(delimiter), MOST_CELLS, "cells")
            yield Sheet(_delimited_rows(text, delimiter), delimiter=delimiter)
    check_size(sum(1 for _ in islice(re.finditer(r"\S+", text), MOST_CELLS + 1)), MOST_CELLS, "cells")
    yield Sheet(_aligned_rows(text), delimiter=" ")


def _decode(content: bytes) -> str:
    encoding = next((encoding for mark, encoding in MARKS if content.startswith(mark)), None)
    if encoding is None and b"\0" in content.rstrip(b"\0"):  # in UTF-16, every other byte of a digit is zero
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    if encoding is None:  # line by line, since rows may have been added by another program
        text = "".join(map(_decode_line, content.splitlines(keepends=True)))
    else:
        text = content.decode(encoding, errors="replace")
    text = text.rstrip("\0")
    if "\0" in text or (encoding and not re.search(r"[\r\n]|^$", text)):
        raise Unreadable("this is not a text file, or it is damaged; save the table as UTF-8 .csv or as .xlsx")
    return text


def _decode_line(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def _delimited_rows(text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                rows.append(Row(f"line {line}", [cell.strip() for cell in cells]))
            line = reader.line_num + 1
    except csv.Error as error:
        raise Unreadable(f"line {line}: {error}; look for a quotation mark that is never closed") from None
    return rows


def _aligned_rows(text: str) -> list[Row]:
    """Split a text at runs of spaces. A unit in brackets stays with its name, and a leading # with the first cell."""
    cell = re.compile(r'"([^"]*)"|((?:^\s*#\s*)?\S+(?: [(\[][^)\]]*[)\]])?)')
    lines = enumerate(io.StringIO(text, newline=None), 1)
    return [
        Row(f"line {number}", [(quoted or bare).strip() for quoted, bare in cell.findall(line)])
        for number, line in lines
        if line.strip()
    ]
