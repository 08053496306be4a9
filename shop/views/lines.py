"""The layout of a summary: headings on the left, and their texts under each other."""

from collections.abc import Iterable, Iterator, Sequence

Line = tuple[str, str | None]
"""A heading, and its text. A line without text is left out."""
MOST_LISTED = 100
"""Under one heading. The rest are counted."""
_WIDTH = 12


def as_text(lines: Iterable[Line]) -> str:
    """Return the lines, with their texts under each other."""
    return "\n".join(f"{name:<{_WIDTH}} {text}" for name, text in lines if text)


def listed(heading: str, texts: Sequence[str], count: int | None = None) -> Iterator[Line]:
    """Yield the first texts under one heading, and say how many of `count` are left out."""
    yield from zip([heading, *[""] * (MOST_LISTED - 1)], texts, strict=False)
    if (more := (len(texts) if count is None else count) - MOST_LISTED) > 0:
        yield "", f"and {more:,} more"
