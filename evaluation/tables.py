"""Tables of text, for the terminal and the report."""

from collections.abc import Sequence

from ..shop.basics.labels import label

TextTable = list[list[str]]
"""Rows of text. The first is the header."""


def table_of(rows: Sequence[dict[str, str]]) -> TextTable:
    """Return rows that have the same keys as a table, whose header is those keys."""
    if not rows:
        return []
    return [list(rows[0]), *(list(row.values()) for row in rows)]


def format_table(table: Sequence[Sequence[str]]) -> str:
    """Return rows as aligned text: names to the left, figures to the right."""
    rows = [[label(text, 100) for text in row] for row in table]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    lines = []
    for name, *figures in rows:
        cells = [name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])]
        lines.append("  ".join(cells))
    return "\n".join(lines)
