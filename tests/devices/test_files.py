import os

import pytest

from symdisc_devices import InputError
from symdisc_devices.files import write_whole


def test_a_rewritten_file_keeps_its_mode_and_its_links(tmp_path):
    file, link = tmp_path / ("a" * 250), tmp_path / "link"
    file.touch(0o600)
    link.symlink_to(file)
    write_whole(link, "new")
    assert (file.read_text(), file.stat().st_mode & 0o777) == ("new", 0o600)
    assert link.is_symlink()


@pytest.mark.parametrize("name", ["pipe", "folder", "file/inside", "missing/inside", "a" * 300])
def test_a_failed_write_changes_nothing(tmp_path, name):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "folder").mkdir()
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        write_whole(tmp_path / name, "new")
    assert {path.name for path in tmp_path.iterdir()} == {"pipe", "folder", "file"}
    assert (tmp_path / "pipe").is_fifo()
