"""Load a shop or a problem from whatever the user names."""

import os
from dataclasses import replace
from pathlib import Path

from ..errors import InputError, suggest
from ..model import Shop
from ..printers import BUILT_IN_SHOPS, as_printer, built_in_shop
from ..problem import Problem
from .job_list import parse_job_list
from .shop_file import read_shop
from .text import FilePath, located, read_text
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
    if isinstance(shop, str) and not os.path.exists(shop) and not os.path.splitext(shop)[1]:
        hint = suggest(shop, BUILT_IN_SHOPS)
        raise InputError(f"{shop!r} is neither a file nor a built-in shop; {hint}")
    return read_shop(shop)


def load_problem(
    path: FilePath,
    shop: Shop | FilePath | None = None,
    maintenance_policy: FilePath | None = None,
    *,
    wear: int = 0,
) -> Problem:
    """Return the problem of a job list, or of an instance in the XML of the paper's authors.

    Args:
        path: The file.
        shop: The shop of a job list. None is the printer. An XML instance holds its own.
        maintenance_policy: An XML policy file, to use in place of the shop's policy. An XML
            instance has no maintenance without one.
        wear: The re-entrant machine's wear at the start, in millionths.

    Raises:
        InputError: A file has a fault. The message names the file, the place and the cause.
    """
    text = read_text(path)
    policy = None if maintenance_policy is None else read_policy(maintenance_policy)
    if Path(path).suffix.lower() == ".xml" or text.lstrip().startswith(("<?xml", "<!--", "<SP")):
        with located(path):
            if shop is not None:
                raise InputError("an XML instance holds its own shop, so it takes no other")
            problem = as_printer(parse_instance(text, Path(path).stem))
    else:
        line = load_shop("printer" if shop is None else shop)
        with located(path):
            problem = parse_job_list(text, line)
    shop = problem.shop if policy is None else replace(problem.shop, maintenance=policy)
    return problem.replace(shop=shop, wear=wear)
