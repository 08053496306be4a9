"""Formats can grow, and their older files still open."""

import json
from dataclasses import replace

import pytest

from loopshop.shop import InputError
from loopshop.shop.formats.shops import shop_file
from loopshop.shop.formats.versions import upgraded
from support.released import STORED

UPGRADES = {1: lambda data: {"format": 2, "ms": 1000 * data["s"]}}


def test_an_older_version_colours_through_each_later_upgrade():
    """Version 3 only added an optional key, so it needs none. No version at all means the first."""
    assert upgraded({"format": 1, "s": 2}, 3, UPGRADES) == {"format": 3, "ms": 2000}
    assert upgraded({"s": 2}, 3, UPGRADES) == {"format": 3, "ms": 2000}
    assert upgraded({"format": 2, "ms": 5}, 3, UPGRADES) == {"format": 3, "ms": 5}


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"format": 4}, "upgrade Loopshop"),
        ({"format": 0}, "1 to 3"),
        ({"format": 1}, "not a whole"),
    ],
)
def test_what_cannot_be_upgraded_is_refused(data, cause):
    """A damaged old file is no traceback."""
    with pytest.raises(InputError, match=cause):
        upgraded(data, 3, UPGRADES)


def test_a_new_field_is_stored_only_where_it_is_used():
    """So the first release reads every shop that uses nothing new."""
    stored = json.loads((STORED / "plan-1.json").read_text())["shop"]
    shop = shop_file.shop_from_dict(stored)
    assert shop_file.shop_to_dict(shop) == stored | {"format": 1}
    using = replace(shop, types=[replace(job_type, family="a") for job_type in shop.types])
    assert shop_file.shop_to_dict(using)["format"] == 2
    assert shop_file.shop_from_dict(shop_file.shop_to_dict(using)) == using
