"""A write that fails leaves the earlier file, and one that succeeds leaves the file what it was in all but content."""

import errno
import os
import stat
import threading
from contextlib import suppress

import pytest

from fhbvm_gen._templates import files

on_posix = pytest.mark.skipif(os.name != "posix", reason="needs symbolic links, permissions or named pipes")


@pytest.fixture
def target(tmp_path):
    (tmp_path / "out.csv").write_text("earlier")
    return tmp_path / "out.csv"


def write(path, failure=None):
    with files.replacing_text(path) as file:
        file.write("né")
        if failure:
            raise failure


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "full")])
@pytest.mark.parametrize("hard_link", [False, True])
def test_a_failure_leaves_the_earlier_file_and_nothing_else(target, tmp_path, failure, hard_link):
    if hard_link:
        os.link(target, tmp_path / "twin.csv")
    before = set(tmp_path.iterdir())
    for path in (target, tmp_path / "new.csv"):
        with pytest.raises(type(failure)):
            write(path, failure)
    assert target.read_text() == "earlier" and set(tmp_path.iterdir()) == before


@on_posix
def test_links_and_permissions_stay(target, tmp_path):
    target.chmod(0o604)
    (tmp_path / "link.csv").symlink_to(target.name)
    write(tmp_path / "link.csv")
    assert (tmp_path / "link.csv").is_symlink() and stat.S_IMODE(target.stat().st_mode) == 0o604
    assert target.read_text("utf-8") == "né"
    target.write_text("a longer one")
    os.link(target, tmp_path / "twin.csv")
    write(target)
    assert (tmp_path / "twin.csv").read_text("utf-8") == "né"


@on_posix
def test_a_new_file_has_the_usual_permissions_and_a_dangling_link_is_followed(target, tmp_path):
    (tmp_path / "link.csv").symlink_to("new.csv")
    files.check_writable(tmp_path / "link.csv")
    assert not (tmp_path / "new.csv").exists()
    write(tmp_path / "link.csv")
    assert (tmp_path / "new.csv").stat().st_mode == target.stat().st_mode


@on_posix
def test_a_pipe_is_written_to_and_not_opened_beforehand(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe.csv")
    files.check_writable(pipe)
    writer = threading.Thread(target=write, args=[pipe])
    writer.start()
    assert pipe.read_text("utf-8") == "né" and pipe.is_fifo()
    writer.join()


@pytest.mark.parametrize("refused", ["open", "replace"])
def test_the_file_is_written_in_place_where_its_folder_allows_no_draft_or_no_rename(target, monkeypatch, refused):
    real = getattr(os, refused)

    def guarded(path, *rest):
        if os.path.basename(path) != target.name:
            raise PermissionError(errno.EACCES, "read-only")
        return real(path, *rest)

    monkeypatch.setattr(os, refused, guarded)
    write(target)
    assert target.read_text("utf-8") == "né" and list(target.parent.iterdir()) == [target]


def test_a_read_only_file_is_respected(target):
    target.chmod(0o444)
    with suppress(PermissionError), open(target, "ab"):
        pytest.skip("root may write to any file")
    with pytest.raises(PermissionError):
        write(target)
