"""Load a shop or a problem from whatever the user names."""

import os

from loopshop.shop.errors import InputError, suggest
from loopshop.shop.formats.job_list import parse_job_list
from loopshop.shop.formats.shop_file import read_shop
from loopshop.shop.formats.text import FilePath, located, read_text
from loopshop.shop.model import Shop
from loopshop.shop.printers import BUILT_IN_SHOPS, built_in_shop
from loopshop.shop.problem import Problem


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
    path: FilePath, shop: Shop | FilePath | None = None, maintenance_policy: FilePath | None = None
) -> Problem:
    """Return the problem of a job list."""
    text = read_text(path)
    line = load_shop("printer" if shop is None else shop)
    with located(path):
        return parse_job_list(text, line)
