"""A node table and a strut table in CSV: two files, or one with both under their headers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from latticecad._base import limits
from latticecad._base.errors import InputError, blamed
from latticecad._base.sheet import Row, Sheet, heading, is_number, read_sheet
from latticecad._formats.cells.numbering import by_label, from_zero
from latticecad._formats.registry import CellFormat
from latticecad._model.cells.cell import Cell

_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)")  # but not a spreadsheet's #DIV/0!
_LABELS = ("id", "node", "joint", "nodeid", "jointid", "name", "label", "index", "no", "number")
_HEADERS = (
    "x y z", "start end", "startnode endnode", "startjoint endjoint", "from to",
    "fromnode tonode", "source target", "node1 node2", "nodea nodeb", "nodei nodej",
    "joint1 joint2", "n1 n2", "a b", "i j",
)  # fmt: skip


@dataclass(frozen=True)
class _Table:
    sheet: Sheet
    rows: list[Row]
    columns: Sequence[int]  # x, y, z, or a strut's two ends
    label: int | None = None
    group: int | None = None

    def groups(self) -> list[str] | None:
        return None if self.group is None else [row.get(self.group) for row in self.rows]


def read_tables(paths: Sequence[Path]) -> Cell:
    tables = [table for path in paths for table in _tables(read_sheet(path))]
    with blamed(source=paths[0]):
        nodes, struts = (
            [table for table in tables if len(table.columns) == width] for width in (3, 2)
        )
        if len(nodes) != 1 or len(struts) != 1:
            raise InputError(
                f"found {len(nodes)} node tables and {len(struts)} strut tables, and need one of "
                "each. Head them 'id, x, y, z' and 'start, end'. For two files write "
                'cell = ["nodes.csv", "struts.csv"].'
            )
    return _cell(paths[0].stem, nodes[0], struts[0])


def _cell(name: str, nodes: _Table, struts: _Table) -> Cell:
    limits.CELL_JOINTS.check(len(nodes.rows), source=nodes.sheet.path)
    with blamed(source=struts.sheet.path):
        limits.CELL_STRUTS.check(len(struts.rows))
        start, end = struts.columns
        if nodes.label is None:
            ends = from_zero(struts.sheet.numbers(struts.rows, struts.columns), len(nodes.rows))
        else:
            ends = by_label(
                [row.get(nodes.label) for row in nodes.rows],
                [(row.get(start), row.get(end), f"line {row.line}") for row in struts.rows],
            )
    return Cell(
        name=name,
        joints=nodes.sheet.numbers(nodes.rows, nodes.columns),
        struts=ends,
        joint_groups=nodes.groups(),
        strut_groups=struts.groups(),
    )


def _tables(sheet: Sheet) -> list[_Table]:
    tables: list[_Table] = []
    titles: list[Row] = []
    for row in sheet.rows:
        # Under a strut header, 'a, b' is a strut between two named nodes.
        in_struts = bool(tables) and len(tables[-1].columns) == 2
        if (table := _headed_by(sheet, row, _HEADERS[:1] if in_struts else _HEADERS)) is not None:
            tables.append(table)
            titles = []
        elif _COMMENT.match(row.fields[0]):
            continue
        elif sum(map(bool, row.fields)) == 1 and not any(map(is_number, row.fields)):
            titles.append(row)
        elif tables and (in_struts or tables[-1].rows or any(map(is_number, row.fields))):
            # Lone words between rows of data were no title, and must be refused, not dropped.
            tables[-1].rows.extend([*titles, row])
            titles = []
    return [table for table in tables if table.rows] if tables else _unheaded(sheet)


def _headed_by(sheet: Sheet, row: Row, headers: Sequence[str]) -> _Table | None:
    if any(map(is_number, row.fields)):
        return None
    names, units = zip(*map(heading, row.fields), strict=True)

    def column(choices: Sequence[str]) -> int | None:
        return next((names.index(choice) for choice in choices if choice in names), None)

    for wanted in map(str.split, headers):
        if set(wanted) <= set(names):
            columns = [names.index(name) for name in wanted]
            if len({units[each].casefold() for each in columns}) > 1:
                problem = "x, y and z are in different units. Use one."
                raise InputError(problem, source=sheet.path, field=f"line {row.line}")
            return _Table(sheet, [], columns, column(_LABELS), column(("group", "type")))
    return None


def _unheaded(sheet: Sheet) -> list[_Table]:
    """Read a table of joints or struts that has no header row.

    Columns of numbers alone: two are struts, three are x, y, z, and four start with a label.
    """
    rows = [row for row in sheet.rows if sum(map(bool, row.fields)) > 1 or is_number(row.fields[0])]
    rows = [row for row in rows if not _COMMENT.match(row.fields[0])]
    widths = {len([field for field in row.fields if field]) for row in rows}
    if len(widths) != 1 or not widths <= {2, 3, 4} or not is_number(rows[0].fields[-1] or "0"):
        return []
    return [
        _Table(sheet, rows, (1, 2, 3), 0) if widths == {4} else _Table(sheet, rows, range(*widths))
    ]


def _read(path: Path) -> Iterator[Cell]:
    yield read_tables([path])


FORMAT = CellFormat(extensions=(".csv", ".tsv"), description="node and strut tables", read=_read)
