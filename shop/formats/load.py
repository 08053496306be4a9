"""Load a shop or a problem from whatever the user names."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..analysis.unused import unused_parts
from ..basics.clock import Start, parse_start
from ..basics.containers import is_frame
from ..basics.errors import InputError, suggest
from ..jobs.printers import BUILT_IN_SHOPS, as_printer, built_in_shop
from ..jobs.problem import Problem
from ..parts.model import Shop
from .cells import UnknownTypeError
from .jobs.frame import read_frame
from .jobs.header import Context
from .jobs.text_list import parse_job_list
from .jobs.values import ParsedList
from .shops.shop_file import read_shop
from .shops.xml_instance import parse_instance
from .shops.xml_policy import read_policy
from .text import ZIP_MARK, FilePath, as_text, located, mistaken, read_bytes, warn

WORN_SHOP = "spray-booth"
"""The built-in shop with hidden wear."""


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
        if str(shop) == WORN_SHOP:
            return read_shop(Path(__file__).parent / "shops" / f"{WORN_SHOP}.toml")
        if str(shop) in BUILT_IN_SHOPS:
            return built_in_shop(str(shop))
        if not os.path.splitext(shop)[1]:
            hint = suggest(str(shop), (*BUILT_IN_SHOPS, WORN_SHOP))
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
    start: Start | None = None,
    columns: Mapping[str, str | None] | None = None,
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
        start: The date and time of time 0. Dates in the list need it, and so do shifts.
        columns: The list's own heads, as in ``{"type": "Item", "count": "Qty"}``. A key may name
            a unit or an order of dates, as "due (dd/mm)" does. None leaves a column unread.

    Raises:
        InputError: A file has a fault. The message names the file, the place and the cause.
    """
    place = "the DataFrame" if is_frame(path) else path
    data = bytearray() if is_frame(path) else read_bytes(path)
    is_workbook = data.startswith(ZIP_MARK)
    if sheet is not None and not is_workbook:
        raise InputError(f"{place}: it is no workbook, so it has no sheet {sheet!r}")
    text = None if is_frame(path) or is_workbook else as_text(data, path)
    if text is not None and _is_xml(path, text):
        problem = _instance(path, text, shop, columns).replace(start=start)
    else:
        line = load_shop("printer" if shop is None else shop)
        moment = None if start is None else parse_start(start, line.timezone)
        content = data if text is None else text
        with _printer_assumed(is_assumed=shop is None):
            jobs = _jobs(path, content, Context(line, moment, columns), sheet)
        with located(place):
            problem = Problem(line, jobs.types, start=moment, **jobs.given)
    if maintenance_policy is not None:
        problem = problem.replace(shop=with_policy(problem.shop, maintenance_policy))
    return problem.replace(wear=wear)


def with_policy(shop: Shop, path: FilePath) -> Shop:
    """Return the shop under the policy of an XML file, and warn of what that leaves unused."""
    changed = replace(shop, maintenance=read_policy(path))
    known = unused_parts(shop)
    warn(path, [note for note in unused_parts(changed) if note not in known])
    return changed


def _instance(path: FilePath, text: str, shop: object, columns: object) -> Problem:
    with located(path):
        if shop is not None:
            raise InputError("an XML instance holds its own shop, so it takes no other")
        if columns:
            raise InputError("an XML instance has no columns to name")
        problem, notes = parse_instance(text, Path(path).stem)
    warn(path, notes)
    return as_printer(problem)


def _jobs(path: Any, content: str | bytearray, context: Context, sheet: str | None) -> ParsedList:
    if is_frame(path):
        return read_frame(path, context)
    with mistaken(path, "a job list"), located(path):
        if isinstance(content, str):
            jobs = parse_job_list(content, context)
        else:
            from .jobs.sheet import read_workbook  # Its library is slow to import.

            jobs = read_workbook(content, context, sheet)
    warn(path, jobs.notes)
    return jobs


def _is_xml(path: FilePath, text: str) -> bool:
    return Path(path).suffix.lower() == ".xml" or text.lstrip().startswith(("<?xml", "<!--", "<SP"))


@contextmanager
def _printer_assumed(*, is_assumed: bool) -> Iterator[None]:
    """If the block meets an unknown type, say that the user may have forgotten to name a shop."""
    try:
        yield
    except UnknownTypeError as error:
        message = str(error)
        if is_assumed:
            message += " " if message.endswith("?") else ". "
            message += (
                "No shop was given, so the built-in printer was assumed: name yours with --shop"
            )
        raise InputError(message) from None
