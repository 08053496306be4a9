"""Names that users chose, made fit to print."""

WORK_HEADS = ("job", "name", "type", "machine", "pass", "action", "start", "end", "setup")
"""The columns of a plan's table."""


def label(name: str, width: int = 28) -> str:
    """Return a name as one printable line of at most `width` characters. It cuts the middle out."""
    text = "".join(letter if letter.isprintable() else " " for letter in name)
    if len(text) <= width:
        return text
    half = width // 2
    return f"{text[:half]}…{text[-(half - 1) :]}"


def cell(text: str) -> str:
    """Return `text` so that a spreadsheet shows it, and does not run it as a formula."""
    runs = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r", "\n"))
    return f"'{text}" if runs else text


def counted(count: int, noun: str) -> str:
    """Return a number with its noun: "1 job" or "1,200 jobs"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def and_more(others: int) -> str:
    """Return the end of a list that leaves out so many others: " and 3 more", or "" for none."""
    return f" and {others:,} more" if others > 0 else ""
