"""Formats can grow, and their older files still open."""

from dataclasses import dataclass, replace

import pytest

from loopshop.shop import InputError, JobType, load_plan
from loopshop.shop.formats import shop_file
from loopshop.shop.formats.versions import upgraded
from support.released import STORED

UPGRADES = {1: lambda data: {"format": 2, "ms": 1000 * data["s"]}}


def test_an_older_version_passes_through_each_later_upgrade():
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


def test_a_new_field_keeps_old_files_loading(monkeypatch):
    """It is stored only where it is used, so the release reads all other new files too."""

    @dataclass(frozen=True)
    class LaterType(JobType):
        passes: int = 2

    before = shop_file.shop_to_dict(load_plan(STORED / "plan-1.json").problem.shop)
    monkeypatch.setattr(shop_file, "JobType", LaterType)
    shop = load_plan(STORED / "plan-1.json").problem.shop
    assert {job_type.passes for job_type in shop.types} == {2}
    assert shop_file.shop_to_dict(shop) == before
    using = replace(shop, types=[replace(job_type, passes=1) for job_type in shop.types])
    assert shop_file.shop_from_dict(shop_file.shop_to_dict(using)) == using
