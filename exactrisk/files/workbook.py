"""Tables in Excel's .xlsx workbooks."""

import io
import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from exactrisk.core import limits
from exactrisk.core.errors import InputError, excerpt, located, unknown_name
from exactrisk.files.layout import HEAD_ROWS, name_count, table_of_rows
from exactrisk.files.spelling import looks_like_number
from exactrisk.files.table import NumberCell, Table

_ADDRESS = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)["']""")
_ERROR_TYPE = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=["'])e(["'])""")
# A formula that no spreadsheet has calculated yet, as openpyxl writes it.
_UNCALCULATED = re.compile(rb"""(<c r="\w++"(?: s="\d++")?)><f>[^<]*+</f>(?:<v ?/>|<v></v>)?</c>""")
_Sheet = tuple[list[list[str]], list[int]]


def read_workbook(content: bytes, known: Collection[str], sheet: str | None) -> Table:
    sheets = _sheets(content)
    if sheet is None:
        name = _sheet_with_table(sheets, known)
    elif found := [name for name in sheets if name.casefold() == sheet.casefold()]:
        name = found[0]
    else:
        raise unknown_name("sheet", sheet, sheets)
    with located(f"sheet {excerpt(name)}"):
        table = table_of_rows(*sheets[name], known)
    others = [excerpt(other) for other in sheets if other != name and sheets[other][0]]
    if others and sheet is None:
        table.notes.append(f"Only the sheet {excerpt(name)} was read, and not {', '.join(others[:5])}.")
    return table


def _sheet_with_table(sheets: dict[str, _Sheet], known: Collection[str]) -> str:
    heads = {name: rows[:HEAD_ROWS] for name, (rows, _) in sheets.items()}
    numeric = [name for name, rows in heads.items() if any(looks_like_number(x) for row in rows for x in row)]
    named = [name for name in numeric if any(name_count(row, known) for row in heads[name])]
    choices = named or numeric or list(sheets)[:1]
    if not choices:
        raise InputError("there are no values in it")
    if len(choices) > 1:
        listed = ", ".join(map(excerpt, choices[:8]))
        raise InputError(
            f"the sheets {listed} each hold a table: choose one, with --sheet or the key 'sheet'"
        )
    return choices[0]


def _sheets(content: bytes) -> dict[str, _Sheet]:
    """The rows of each sheet that are not blank, with their numbers."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    sheets = {}
    with _damage_reported():
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(_prepared(content)))
        for about in workbook.sheets_metadata:
            if about.typ == SheetTypeEnum.WorkSheet:
                cells = workbook.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
                rows = [[_text(cell) for cell in row] for row in cells]
                numbers = [number for number, row in enumerate(rows, 1) if any(row)]
                sheets[about.name] = [rows[number - 1] for number in numbers], numbers
    return sheets


def _text(cell: object) -> str:
    """A number cell gives the shortest decimal for its float64, which is what was typed into it."""
    return NumberCell(repr(cell).removesuffix(".0")) if isinstance(cell, float) else str(cell).strip()


def _prepared(content: bytes) -> bytes:
    """The workbook, checked for size, and with text in the cells that calamine would read as blank."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("it is a zip archive, but not an .xlsx workbook: save the table as .xlsx or CSV")
        members = [member for member in archive.infolist() if member.filename.endswith((".xml", ".rels"))]
        unpacked = sum(member.file_size for member in members)
        limits.require_at_most(unpacked >> 20, limits.FILE_BYTES >> 20, "MiB when unpacked")
        copy, cells = io.BytesIO(), 0
        with zipfile.ZipFile(copy, "w") as rewritten:
            for name, member in {member.filename: member for member in members}.items():
                part = archive.read(member)
                if b"sheetData" in part:
                    cells += _cells_spanned(part)
                    limits.require_at_most(cells, limits.FILE_CELLS, "cells up to the farthest one in use")
                    part = _ERROR_TYPE.sub(rb"\1str\2", part) if re.search(rb"t=[\"']e[\"']", part) else part
                    part = _UNCALCULATED.sub(rb'\1 t="str"><v>a formula with no stored result</v></c>', part)
                rewritten.writestr(name, part)
    return copy.getvalue()


def _cells_spanned(sheet: bytes) -> int:
    """calamine allocates the whole rectangle, and aborts the interpreter if one stray cell makes it huge."""
    last_row, letters = 1, {b"A"}
    for match in _ADDRESS.finditer(sheet):
        # A cell with only a format closes at once, and takes no room.
        if match[1] and sheet[sheet.find(b">", match.end()) - 1] != ord("/"):
            letters.add(match[1])
            last_row = max(last_row, int(match[2][:12]))
    last = max(map(bytes.upper, letters), key=lambda name: (len(name), name))[:12]
    return last_row * sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # zipfile and calamine raise many kinds, and a Rust panic is no Exception
        raise InputError(f"it is a damaged workbook ({excerpt(error, 80)})") from None
