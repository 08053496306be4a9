"""Read a small JSON file."""

import json
from typing import Any

from ..basics.errors import InputError
from .text import FilePath, read_text


def read_json(path: FilePath) -> Any:
    """Return a JSON file's content, or raise an InputError that names the faulty line."""
    text = read_text(path)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: it is not valid JSON: {error}") from None
