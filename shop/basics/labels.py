"""Names that users chose, made fit to print."""

WORK_HEADS = ("job", "name", "type", "machine", "pass", "action", "start", "end", "setup")
"""The columns of a plan's table."""


def label(name: str, width: int = 28) -> str:
    """Return a name as one printable line of at most `width` characters."""
    text = "".join(letter if letter.isprintable() else " " for letter in name)
    return text if len(text) <= width else f"{text[: width // 2]}…{text[-(width // 2 - 1) :]}"


def cell(text: str) -> str:
    """Return `text` so that a spreadsheet shows it, and does not run it as a formula."""
    runs = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r", "\n"))
    return f"'{text}" if runs else text


def counted(count: int, noun: str) -> str:
    """Return a number with its noun."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
