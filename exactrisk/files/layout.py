"""Find the table among rows of text: its header, the titles above it, and its index column."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise

from exactrisk.core.errors import InputError, excerpt
from exactrisk.files.spelling import looks_like_number
from exactrisk.files.table import Table, name_key, require_shape

# How far down a header is looked for.
HEAD_ROWS = 100
_PANDAS_UNNAMED = re.compile(r"Unnamed: \d+")


def table_of_rows(
    rows: list[list[str]], numbers: Sequence[int], known: Collection[str], *, separator: str = ""
) -> Table:
    """The table in rows that are not blank. `known` holds the keys of the names that mark a header."""
    if not rows:
        raise InputError("there are no values in it")
    header, start = _find_header(rows[:HEAD_ROWS], numbers, known)
    _require_upright(rows, known)
    body = rows[start:]
    if not body:
        raise InputError("there are no values in it, only a header or a title", f"row {numbers[-1]}")
    names = [] if header is None else list(rows[header])
    widths = set(map(len, body))
    require_shape(len(body), max(widths))
    if names and widths == {len(names) + 1} and _has_row_names(body, separator):
        names.insert(0, "")
    width = len(names) or len(body[0])
    if widths != {width}:
        require_shape(len(body), width)
        body = [
            _fitted(row, width, number, separator) for row, number in zip(body, numbers[start:], strict=True)
        ]
    names = ["" if _PANDAS_UNNAMED.fullmatch(name) else name for name in names] or [""] * width
    columns = [[row[index] for row in body] for index in range(width)]
    used = [index for index in range(width) if names[index] or any(columns[index])]
    if not used:
        raise InputError("there are no values in it")
    kept = slice(used[0], used[-1] + 1)
    table = Table(names[kept], list(columns[kept]), numbers[start:], first_column=used[0] + 1)
    table.has_index = any(table.names) and not table.names[0]
    if titles := (start if header is None else header):
        first = excerpt(" ".join(filter(None, rows[0])))
        more = f" and {titles - 1} more above the table were" if titles > 1 else " was"
        table.notes.append(f"Row {numbers[0]} ({first}){more} read as a title.")
    if header is None and _counts_columns(rows[0]) and all("." in row[-1] for row in rows[1:2]):
        table.notes.append(
            f"Row {numbers[0]} was read as data. If pandas wrote it as a header, save with header=False."
        )
    return table


def name_count(row: Sequence[str], known: Collection[str]) -> int:
    return sum(name_key(cell) in known for cell in row)


def _require_upright(rows: list[list[str]], known: Collection[str]) -> None:
    if (
        1 < len(rows) <= len(known)
        and not name_count(rows[0][1:], known)
        and all(name_key(row[0]) in known and any(row[1:]) and _is_data(row[1:]) for row in rows[1:])
    ):
        raise InputError("its names run down the first column: transpose it, so that they head the columns")


def _find_header(
    rows: list[list[str]], numbers: Sequence[int], known: Collection[str]
) -> tuple[int | None, int]:
    """The index of the header, if there is one, and of the first row of data."""
    data = next((index for index, row in enumerate(rows) if _is_data(row)), None)
    if data is not None and not any(name_count(row, known) for row in rows[:data]):
        # A title may be a lone number, such as a year.
        wide = next((index for index in range(data, len(rows)) if sum(map(bool, rows[index])) > 1), data)
        if wide > data and name_count(rows[wide], known) > 1:
            return wide, wide + 1
    scores = [(count := name_count(row, known), count / len(row)) for row in rows[:data]]
    if scores and max(scores)[0]:
        header = scores.index(max(scores))
        return header, header + 1
    if data is None:  # every row has a label in it
        data = next((index for index, row in enumerate(rows) if any(map(looks_like_number, row))), 1)
    filled = [sum(map(bool, row)) for row in rows[max(data - 1, 0) : data + 1]]
    if (
        data
        and len(filled) == 2
        and filled[0] + 1 >= filled[1]
        and len(rows[data - 1]) <= len(rows[data]) + 1
    ):
        if re.search(r"\d[.,]\d", " ".join(rows[data - 1])) and data == 1:
            return None, 0  # more likely a spoiled number than a name
        gaps = [below - above for above, below in pairwise(numbers[data - 1 : data + 2])]
        stands_apart = filled[1] == 2 or gaps[0] > min(gaps[1:], default=1)
        is_title = filled[0] == 1 and stands_apart and " " in "".join(rows[data - 1])
        return (None if is_title else data - 1), data
    return None, data


def _is_data(row: list[str]) -> bool:
    is_pandas_header = len(row) > 1 and not row[0] and _counts_columns(row[1:])
    return not is_pandas_header and all(looks_like_number(cell) for cell in row if cell)


def _counts_columns(row: list[str]) -> bool:
    return all(cell == str(index) for index, cell in enumerate(row))


def _has_row_names(body: list[list[str]], separator: str) -> bool:
    """R's write.table leaves the row names out of the header. A number split in two would add a cell too."""
    if separator == "," and not any("." in cell for row in body for cell in row):
        return False
    if separator == "," and any(re.fullmatch(r"-?\d+(\.\d{3})+", row[0]) for row in body):
        return False
    if separator in (",", " ") and all(any(map(_is_split_thousand, pairwise(row))) for row in body):
        return False
    return any(row[-1] for row in body) and len({row[0] for row in body}) == len(body)


def _is_split_thousand(cells: tuple[str, str]) -> bool:
    return bool(re.fullmatch(r"-?[1-9]\d{0,2} \d{3}([.,]\d+)?", " ".join(cells)))


def _fitted(row: list[str], width: int, number: int, separator: str) -> list[str]:
    if any(row[width:]):
        advice = {
            ",": "; a number with a comma in it needs quotes, or semicolons between the cells",
            " ": "; a cell with a space in it needs quotes, or tabs between the cells",
        }.get(separator, "")
        raise InputError(
            f"it has {len(row)} cells, but the table has {width} columns{advice}", f"row {number}"
        )
    return row[:width] + [""] * (width - len(row))
