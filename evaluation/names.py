"""Names of instances and policies: distinct, and safe as file names."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

# Separators and control characters everywhere, and what Windows refuses on Windows.
_UNSAFE = re.compile(r"[/\\\x00-\x1f" + ('<>:"|?*]' if os.name == "nt" else "]"))
_MAX_BYTES = 200


def distinct(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Return `names` with -2, -3 and so on after repeats. Case is ignored, as some disks do."""
    names = list(names)
    used = {name.casefold() for name in taken}
    wanted = {name.casefold() for name in names}
    result = []
    for name in names:
        candidate = name
        count = 1
        # A repeat may not take a numbered name that another one has of its own.
        while candidate.casefold() in used or (count > 1 and candidate.casefold() in wanted):
            count += 1
            candidate = f"{name}-{count}"
        used.add(candidate.casefold())
        result.append(candidate)
    return result


def distinct_texts(keys: Iterable[object]) -> list[str]:
    """Return a mapping's keys as names. Only keys such as 1 and "1" can then clash."""
    texts = [encodable(str(key)) for key in keys]
    return texts if len(set(texts)) == len(texts) else distinct(texts)


def path_names(paths: Sequence[str | os.PathLike[str]], taken: Sequence[str] = ()) -> list[str]:
    """Name each file by its stem and each folder by its name.

    Where names clash, or one is `taken`, the parent folder's name is put in front.
    """
    whole = [Path(os.path.abspath(path)) for path in paths]
    stems = [path.name if path.is_dir() else path.stem for path in whole]
    counts = Counter(name.casefold() for name in [*stems, *taken])
    names = (
        f"{path.parent.name}-{stem}" if counts[stem.casefold()] > 1 else stem
        for path, stem in zip(whole, stems, strict=True)
    )
    return distinct((encodable(name) for name in names), taken)


def file_names(names: Iterable[str]) -> dict[str, str]:
    """Return a distinct file name for each name, which cannot lead out of its folder."""
    names = list(names)
    safe = (_UNSAFE.sub("_", name).encode()[:_MAX_BYTES].decode(errors="ignore") for name in names)
    files = distinct(name if name.strip(". ") else f"_{name}" for name in safe)
    return dict(zip(names, files, strict=True))


def encodable(text: str) -> str:
    """Return `text` with a question mark for each byte of a file name that is not UTF-8."""
    return text.encode(errors="replace").decode()
