"""Tables of text for the terminal."""

from collections.abc import Sequence

from ..shop.basics.labels import label

Table = list[list[str]]
"""Rows of text. The first is the header."""


def format_table(table: Sequence[Sequence[str]]) -> str:
    """Return rows as aligned text: names to the left, figures to the right."""
    rows = [[label(text, 100) for text in row] for row in table]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    )
