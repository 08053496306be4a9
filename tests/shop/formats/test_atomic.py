"""Nothing is lost on the way out."""

import errno
import os
import stat

import pytest

from loopshop.shop import InputError
from loopshop.shop.formats.atomic import atomic_path, check_writable, write_text


def test_a_failed_write_leaves_the_old_file(tmp_path):
    """Nothing is lost, and no scratch file stays."""
    (path := tmp_path / "plan.json").write_text("old")

    def write_half():
        with atomic_path(path) as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_keeps_its_mode_and_its_link(tmp_path, mode):
    """Others cannot read it while it is written, either."""
    (path := tmp_path / "plan.json").touch()
    path.chmod(mode)
    (link := tmp_path / "link.json").symlink_to(path)
    with atomic_path(link) as scratch:
        scratch.write_text("new")
        assert stat.S_IMODE(scratch.stat().st_mode) == 0o600
    assert (stat.S_IMODE(path.stat().st_mode), path.read_text()) == (mode, "new")
    assert link.is_symlink()


def test_an_open_file_keeps_what_it_holds(tmp_path):
    """As with ``--out /dev/stdout >> log``, where that name is a link to the descriptor."""
    (log := tmp_path / "log").write_text("old ")
    with log.open("a") as file:
        (stdout := tmp_path / "stdout").symlink_to(f"/dev/fd/{file.fileno()}")
        check_writable(stdout)
        write_text(stdout, "plan ")
        file.write("summary")
    assert log.read_text() == "old plan summary"


@pytest.mark.parametrize("name", ["", "new/", "file/plan.json", "x" * 300, "circle"])
def test_a_path_that_cannot_be_written_is_found_before_the_work(tmp_path, name):
    """Writing it gives the same error."""
    (tmp_path / "file").touch()
    (tmp_path / "circle").symlink_to("circle")
    path = os.path.join(tmp_path, name)
    with pytest.raises(InputError) as before:
        check_writable(path)
    with pytest.raises(InputError) as after:
        write_text(path, "plan")
    assert str(before.value) == str(after.value)


def test_a_read_only_folder_is_found_before_the_work(tmp_path, monkeypatch):
    """Root may write to any folder, so the system's refusal is staged."""

    def refuse(path, *_, **__):
        assert str(path).startswith(str(tmp_path))
        raise OSError(errno.EROFS, "Read-only file system")

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        with pytest.raises(InputError, match="cannot write it: Read-only"):
            check_writable(tmp_path / "new" / "plan.json")


def test_trying_a_path_leaves_nothing(tmp_path):
    """Not even the folders that writing would make."""
    check_writable(tmp_path / "new" / "plan.json")
    assert not list(tmp_path.iterdir())
