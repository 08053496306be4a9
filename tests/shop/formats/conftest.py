"""One job list, through each reader."""

import csv

import pandas as pd
import pytest
from openpyxl import Workbook

from loopshop.shop import load_problem
from support.job_lists import SHOP


@pytest.fixture(params=["csv", "workbook", "frame"])
def read(request, tmp_path):
    """Read rows that are split by " / " as a text, as a workbook and as a DataFrame."""

    def read(table, shop=SHOP, **options):
        rows = list(csv.reader(table.split(" / ")))
        if request.param == "frame":
            return load_problem(pd.DataFrame(rows[1:], columns=rows[0]), shop, **options)
        if request.param == "csv":
            (path := tmp_path / "jobs.csv").write_text(table.replace(" / ", "\n"), "utf-8")
        else:
            book = Workbook()
            for row in rows:
                book.active.append([int(cell) if cell.isdecimal() else cell for cell in row])
            book.save(path := tmp_path / "jobs.xlsx")
        return load_problem(path, shop, **options)

    return read
