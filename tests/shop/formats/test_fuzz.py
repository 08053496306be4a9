"""Seeded damage to each kind of file. A reader gives a result or a LoopshopError, and no other."""

import io
import json
import re
from collections import Counter
from functools import cache
from random import Random
from zipfile import ZipFile

import pytest
from openpyxl import Workbook

from loopshop import solve
from loopshop.shop import LoopshopError, Problem, load_plan, load_problem, load_shop
from loopshop.shop.formats.sensor_log import read_sensor
from loopshop.shop.formats.shops.xml_policy import read_policy
from support import EXAMPLES
from support.released import STORED

WORDS = [
    *("", " ", "0", "1", "2", "-1", "0.5", "1e400", "1e-400", "nan", "inf", "-inf", "9" * 30),
    *("9" * 5000, "true", "null", "{}", "[]", "[[]]", '""', '"a"', '"', "'", "\n", "\0", ",", ";"),
    *("é", "²", "٣", "type", "count", "release", "Total", "min", '"2 min"', "1,5", "#", "<", "&"),
    *("1979-05-27", "07:32:00", "0x" + "f" * 5000, "1e999999999999999999999", "A1:XFD1048576"),
]
VALUES = [
    *(None, True, 0, 1, -1, 2, 2**63, 10**400, 0.5, float("nan"), float("inf"), "", "a", "\ud800"),
    *([], {}, [[]], [{}], [None], [0], {"a": 1}, "wear", "reactive", "1122"),
]
JOB_LIST = "Order\nname,type,count,release\n,,pcs,min\na,0,2,\nb,3,1,1.5\nc,1,2,2 h\nTotal,,5,\n"


def damage_text(rng, text):
    tokens = re.findall(r"[\w.]+|.", text, re.DOTALL)
    words = [at for at, token in enumerate(tokens) if token[0].isalnum()]
    for _ in range(rng.choice((1, 1, 2, 3))):
        at = rng.choice(words) if rng.random() < 0.8 else rng.randrange(len(tokens))
        tokens[at] = rng.choice(WORDS if rng.random() < 0.7 else tokens)
    lines = "".join(tokens).split("\n")
    if rng.random() < 0.3:
        lines[rng.randrange(len(lines))] = rng.choice(["", *lines])
    return "\n".join(lines).encode()


def damage_bytes(rng, data):
    at = rng.randrange(len(data))
    return data[:at] + rng.randbytes(rng.randint(0, 4)) + data[at + rng.choice((1, 4, len(data))) :]


def damage_json(rng, text):
    data = json.loads(text) | {"release": [0, 0], "wear": 0, "now": 0}
    holder, key = data, rng.choice([*data, "shop", "shop", "shop", "shop", "order", "own_rules"])
    while rng.random() < 0.85:
        inner = holder.get(key) if isinstance(holder, dict) else holder[key]
        if not inner or not isinstance(inner, dict | list):
            break
        holder, key = (
            inner,
            rng.choice(list(inner) if isinstance(inner, dict) else range(len(inner))),
        )
    holder[key] = rng.choice(VALUES)
    if rng.random() < 0.1:
        del holder[key]
    return json.dumps(data).encode()


def damage_workbook(rng, data):
    with ZipFile(io.BytesIO(data)) as old, ZipFile(new := io.BytesIO(), "w") as archive:
        chosen = rng.choice([*old.namelist(), *["xl/worksheets/sheet1.xml"] * 20])
        for name in old.namelist():
            part = old.read(name)
            archive.writestr(name, damage_text(rng, part.decode()) if name == chosen else part)
    return new.getvalue()


def workbook():
    book = Workbook()
    for line in JOB_LIST.splitlines():
        book.active.append([int(cell) if cell.isdigit() else cell for cell in line.split(",")])
    book.active.merge_cells("A4:A5")
    book.save(data := io.BytesIO())
    return data.getvalue()


def example(name):
    return (EXAMPLES / name).read_text("utf-8")


SENSOR_LOG = "Booth\ntime (min),reading\n5,3.5\n08:10,9\n2027-03-01 08:15,14.25\n20 min,\n"


@cache
def booth_plan():
    return solve(Problem(load_shop("spray-booth"), [1] * 20, start="2027-03-01 08:00"), "earliest")


def read_sensor_log(path):
    return read_sensor(path, booth_plan().problem, None, booth_plan())


READERS = {
    "sensor.csv": (read_sensor_log, lambda: SENSOR_LOG, damage_text, 400),
    "shop.toml": (load_shop, lambda: example("coating-line.toml"), damage_text, 400),
    "lanes.toml": (load_shop, lambda: example("kiln-line.toml"), damage_text, 300),
    "jobs.csv": (load_problem, lambda: JOB_LIST, damage_text, 600),
    "bare.txt": (load_problem, lambda: "0\n1\n3\n", damage_text, 200),
    "jobs.xlsx": (load_problem, workbook, damage_workbook, 150),
    "plan.json": (load_plan, lambda: (STORED / "plan-1.json").read_text(), damage_json, 600),
    "instance.xml": (load_problem, lambda: example("three-sheets.xml"), damage_text, 300),
    "policy.xml": (read_policy, lambda: example("three-sheets-policy.xml"), damage_text, 300),
}


@pytest.mark.parametrize("name", READERS)
def test_a_damaged_file_is_read_or_refused(tmp_path, name):
    """Both happen, so the damage is neither harmless nor always fatal."""
    read, sample, damage, rounds = READERS[name]
    path, whole, outcomes = tmp_path / name, sample(), Counter()
    for case in range(rounds):
        rng = Random(f"{name} {case}")
        data = damage(rng, whole)
        path.write_bytes(damage_bytes(rng, data) if data and rng.random() < 0.15 else data)
        try:
            read(path)
            outcomes["read"] += 1
        except LoopshopError:
            outcomes["refused"] += 1
    assert min(outcomes["read"], outcomes["refused"]) >= 5
