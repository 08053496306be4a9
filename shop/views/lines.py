"""The layout of a summary: headings on the left, and their texts under each other."""

from collections.abc import Iterable, Iterator, Sequence

SummaryLine = tuple[str, str | None]
"""A heading, and its text. A line without text is left out."""
MOST_LISTED = 100
"""How many texts stand under one heading. The rest are only counted."""
_HEADING_WIDTH = 12


def as_text(lines: Iterable[SummaryLine]) -> str:
    """Return the lines, with their texts under each other."""
    return "\n".join(f"{heading:<{_HEADING_WIDTH}} {text}" for heading, text in lines if text)


def listed(heading: str, texts: Sequence[str], count: int | None = None) -> Iterator[SummaryLine]:
    """Yield the first texts under one heading, and say how many are left out.

    A caller that has made only the first texts gives the `count` of them all.
    """
    for place, text in enumerate(texts[:MOST_LISTED]):
        yield (heading if place == 0 else ""), text
    total = len(texts) if count is None else count
    if total > MOST_LISTED:
        yield "", f"and {total - MOST_LISTED:,} more"
