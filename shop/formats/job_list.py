"""Job lists."""

import csv

from loopshop.shop.model import Shop
from loopshop.shop.problem import Problem


def parse_job_list(text: str, shop: Shop) -> Problem:
    """Return the problem of a CSV with a column `type`, and optionally `count`."""
    rows = csv.DictReader(text.splitlines())
    return Problem(shop, [row["type"] for row in rows for _ in range(int(row.get("count", 1)))])
