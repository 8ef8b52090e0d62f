"""Turn a text file or a workbook into rows of cells, with no view on what they mean."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass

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
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))

Cell = str | float


@dataclass(frozen=True)
class Row:
    """Trimmed cells, and their place for messages, such as "line 3"."""

    place: str
    cells: list[Cell]


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty: of a worksheet, which has a `name`, or of a text split at `delimiter`."""

    rows: list[Row]
    name: str = ""
    delimiter: str = ""


def sheets_of(content: bytes) -> Iterator[Sheet]:
    """Each visible sheet of a workbook, or each way to split a text, the likeliest first."""
    if content.startswith(OLD_EXCEL_MARK):
        raise ValueError("this is an .xls or password-protected workbook; save it as plain .xlsx or .csv")
    if content.startswith(ZIP_MARK):
        yield from _worksheets(content)
        return
    text = _decode(content).translate(INVISIBLE)
    for delimiter in DELIMITERS:
        if delimiter in text:
            yield Sheet(_delimited_rows(text, delimiter), delimiter=delimiter)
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
        raise ValueError("this is not a text file, or it is damaged; save the table as UTF-8 .csv or as .xlsx")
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
        raise ValueError(f"line {line}: {error}; look for a quotation mark that is never closed") from None
    return rows


def _aligned_rows(text: str) -> list[Row]:
    """Cells between runs of spaces. A unit in brackets stays with its name, and a leading # with the first cell."""
    cell = re.compile(r'"([^"]*)"|((?:^\s*#\s*)?\S+(?: [(\[][^)\]]*[)\]])?)')
    lines = enumerate(io.StringIO(text, newline=None), 1)
    return [
        Row(f"line {number}", [(quoted or bare).strip() for quoted, bare in cell.findall(line)])
        for number, line in lines
        if line.strip()
    ]


def _worksheets(content: bytes) -> Iterator[Sheet]:
    import openpyxl  # slow to import, and text files do not need it

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            values, formulas = (openpyxl.load_workbook(io.BytesIO(content), data_only=only) for only in (True, False))
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, TypeError, ValueError) as error:
        raise ValueError(f"this is not a readable .xlsx workbook ({error}); save it as .xlsx or .csv") from None
    for sheet in values.worksheets:
        if sheet.sheet_state != "visible":
            continue
        rows = []
        for number, (stored, typed) in enumerate(zip(sheet.rows, formulas[sheet.title].rows, strict=True), 1):
            # A formula that was never calculated has no value, and must not pass for an empty cell.
            cells = [
                _cell(formula.value if cell.value is None and cell.data_type == "n" else cell.value)
                for cell, formula in zip(stored, typed, strict=True)
            ]
            if any(cell != "" for cell in cells):
                rows.append(Row(f"sheet {sheet.title!r}, row {number}", cells))
        yield Sheet(rows, name=sheet.title)


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).translate(INVISIBLE).strip()
