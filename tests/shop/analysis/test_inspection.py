"""What is said of a shop before anything is planned."""

import subprocess
import sys
from dataclasses import replace

import pytest

from loopshop.cli.main import main
from loopshop.shop import (
    Action,
    InputError,
    JobType,
    MaintenancePolicy,
    Setup,
    Shop,
    load_problem,
    load_shop,
)
from loopshop.shop.analysis.safety import stuck_types
from loopshop.shop.analysis.unused import unreachable_actions, unused_parts
from loopshop.shop.formats.shops.shop_toml import shop_to_toml
from support import EXAMPLES, ROOT

BOARDS = ROOT / "tests" / "data" / "field" / "boards.toml"


def lone(*actions, deterioration="idle-lanes", wear=0, setup=0):
    """Return a machine with passes of 1, a travel of 4 and a slack of 1."""
    policy = MaintenancePolicy([Action(f"a{i}", *a) for i, a in enumerate(actions)], deterioration)
    return Shop(
        "s", ["m"], 0, [JobType("t", [1, 1], [4], [6], 0, wear)], [Setup("m", setup)], policy
    )


@pytest.mark.parametrize(
    ("shop", "is_stuck"),
    [
        (lone(), False),
        (lone((30, 5)), False),
        (lone((30, 4)), True),
        (lone((30, 5), setup=5), True),
        (lone((1, 3)), False),
        (lone((1, 3), (2, 5)), False),
        (lone((1, 3), (2, 4)), True),
        (lone((2, 3), (1, 9)), False),
        (lone((30, 3), deterioration="wear", wear=2), False),
        (lone((30, 3), deterioration="wear", wear=3), True),
    ],
)
def test_a_type_is_stuck_if_no_action_both_fits_and_helps(shop, is_stuck):
    """Each pair lies on the two sides of one rule."""
    assert stuck_types(shop) == list(shop.types) * is_stuck


def test_inspect_says_whether_dispatching_can_dead_end(tmp_path, capsys):
    """It names the type, and states the limit on a job's time."""
    (path := tmp_path / "shop.toml").write_text(shop_to_toml(lone((30, 3))))
    assert main(["inspect", str(path)]) == 0
    assert "cannot run alone:\n  t: " in capsys.readouterr().out
    assert main(["inspect", "printer"]) == 0
    output = capsys.readouterr().out
    assert "free of dead ends under dispatching" in output
    assert "the limit is 203 d 15 h" in output
    assert "all 0 s 2 s 0 s" in " ".join(output.split())  # the slacks
    assert " due " not in output


def test_an_action_that_is_never_reached_is_reported(caplog, capsys):
    """On loading, and by inspect, which does not call it safe."""
    load_shop(BOARDS)
    assert "'wet wipe' (from 40) cannot be reached: 'dry wipe' is needed from 8" in caplog.text
    main(["inspect", str(BOARDS)])
    assert "from 40 never reached" in " ".join(capsys.readouterr().out.split())


def test_an_action_may_be_meant_for_a_worn_start(tmp_path, caplog):
    """That changes nothing but the warning."""
    (path := tmp_path / "boards.toml").write_text(BOARDS.read_text() + "worn_start = true\n")
    shop = load_shop(path)
    assert (caplog.text, shop) == ("", load_shop(BOARDS))
    path.write_text(BOARDS.read_text() + "worn_start = 60\n")
    with pytest.raises(InputError, match=r"'wet wipe'.*worn_start must be true or false"):
        load_shop(path)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.name)
def test_an_example_loads_without_a_warning(path, caplog):
    """So does its job list."""
    load_problem(path.with_suffix(".csv"), path)
    assert caplog.text == ""


def test_a_policy_file_names_what_it_leaves_unused(caplog):
    """It is for idle lanes, so the types' wear no longer counts."""
    line = EXAMPLES / "coating-line.toml"
    load_problem(line.with_suffix(".csv"), line, EXAMPLES / "three-sheets-policy.xml")
    assert "three-sheets-policy.xml: wear has no effect" in caplog.text


def test_an_action_at_the_most_wear_is_reached():
    """With a wear of 3 and a first threshold of 8, the machine comes to 9."""
    for top, count in ((9, 0), (10, 1)):
        assert (
            len(unreachable_actions(lone((1, 8), (1, top), deterioration="wear", wear=3))) == count
        )


def test_other_parts_without_effect_are_reported():
    """A general setup rule after a special one is an easy slip."""
    rules = [Setup("m", 2, from_pass=2), Setup("m", 1)]
    assert "entry 1 has no effect" in unused_parts(replace(lone(), setups=rules))[0]
    assert not unused_parts(replace(lone(), setups=rules[::-1]))
    assert "no maintenance action" in unused_parts(lone(wear=1))[0]
    assert "wear has no effect" in unused_parts(lone((1, 3), wear=1))[0]
    assert not unused_parts(load_shop("printer"))


def test_the_modes_import_without_numpy():
    """Help texts need them, and help is instant."""
    modules = "loopshop.shop.parts.modes, loopshop.shop.basics.quantities"
    code = f"import sys, {modules}; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
