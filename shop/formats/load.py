"""Load a shop or a problem from whatever the user names."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..containers import is_frame
from ..errors import InputError, suggest
from ..model import Shop
from ..printers import BUILT_IN_SHOPS, as_printer, built_in_shop
from ..problem import Problem
from ..unused import unused_parts
from .cells import TypeNames, UnknownTypeError
from .job_list import parse_job_list
from .shop_file import read_shop
from .text import ZIP_MARK, FilePath, as_text, located, mistaken, read_bytes, warn
from .xml_instance import parse_instance
from .xml_policy import read_policy


def load_shop(shop: Shop | FilePath) -> Shop:
    """Return the shop of a built-in name or a TOML file. A Shop is returned as it is.

    Raises:
        InputError: There is no such shop, or its file has a fault.
    """
    if isinstance(shop, Shop):
        return shop
    if isinstance(shop, str) and shop in BUILT_IN_SHOPS:
        return built_in_shop(shop)
    if isinstance(shop, str | Path) and not os.path.exists(shop):
        if str(shop) in BUILT_IN_SHOPS:
            return built_in_shop(str(shop))
        if not os.path.splitext(shop)[1]:
            hint = suggest(str(shop), BUILT_IN_SHOPS)
            if str(shop) == "plants":
                hint = "drawn shops are for Dispatch-v0, for training on it, and for --suite plants"
            raise InputError(f"{str(shop)!r} is neither a file nor a built-in shop; {hint}")
    with mistaken(shop, "a shop"):
        return read_shop(shop)


def load_problem(
    path: FilePath | Any,
    shop: Shop | FilePath | None = None,
    maintenance_policy: FilePath | None = None,
    *,
    wear: int = 0,
    sheet: str | None = None,
) -> Problem:
    """Return the problem of a job list, or of an instance in the XML of the paper's authors.

    What a job list holds but does not use is logged as a warning.

    Args:
        path: A text file, an .xlsx workbook, an XML instance, or a DataFrame.
        shop: The shop of a job list. None is the printer. An XML instance holds its own.
        maintenance_policy: An XML policy file, to use in place of the shop's policy. An XML
            instance has no maintenance without one.
        wear: The re-entrant machine's wear at the start, in millionths.
        sheet: The name of a workbook's sheet. None is the one with a column `type`.

    Raises:
        InputError: A file has a fault. The message names the file, the place and the cause.
    """
    data = bytearray() if is_frame(path) else read_bytes(path)
    if sheet is not None and not data.startswith(ZIP_MARK):
        place = "the DataFrame" if is_frame(path) else path
        raise InputError(f"{place}: it is no workbook, so it has no sheet {sheet!r}")
    with _printer_assumed(shop is None):
        if is_frame(path):
            frame: Any = path
            problem = Problem(load_shop("printer" if shop is None else shop), frame)
        else:
            problem = _from_file(path, data, shop, sheet)
    if maintenance_policy is not None:
        problem = problem.replace(shop=with_policy(problem.shop, maintenance_policy))
    return problem.replace(wear=wear)


def with_policy(shop: Shop, path: FilePath) -> Shop:
    """Return the shop under the policy of an XML file, and warn of what that leaves unused."""
    changed, known = replace(shop, maintenance=read_policy(path)), unused_parts(shop)
    warn(path, [note for note in unused_parts(changed) if note not in known])
    return changed


def _from_file(
    path: FilePath, data: bytearray, shop: Shop | FilePath | None, sheet: str | None
) -> Problem:
    text = None if data.startswith(ZIP_MARK) else as_text(data, path)
    if text is not None and _is_xml(path, text):
        with located(path):
            if shop is not None:
                raise InputError("an XML instance holds its own shop, so it takes no other")
            problem, notes = parse_instance(text, Path(path).stem)
        warn(path, notes)
        return as_printer(problem)
    line = load_shop("printer" if shop is None else shop)
    with mistaken(path, "a job list"), located(path):
        if text is None:
            from .job_workbook import read_workbook  # Its library is slow to import.

            jobs = read_workbook(data, TypeNames(line), sheet)
        else:
            jobs = parse_job_list(text, TypeNames(line))
        problem = Problem(line, jobs.types, jobs.names, jobs.release)
    warn(path, jobs.notes)
    return problem


def _is_xml(path: FilePath, text: str) -> bool:
    return Path(path).suffix.lower() == ".xml" or text.lstrip().startswith(("<?xml", "<!--", "<SP"))


@contextmanager
def _printer_assumed(is_assumed: bool) -> Iterator[None]:
    try:
        yield
    except UnknownTypeError as error:
        advice = ". No shop was given, so the built-in printer was assumed: name yours with --shop"
        raise InputError(f"{error}{advice * is_assumed}".replace("?. No", "? No")) from None
