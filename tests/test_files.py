import errno
import os
from itertools import count

import pytest

from caev_gym import InputError
from caev_gym.files import write_together

OLD = {"a": "old", "b": "old", "gone": "old"}
NEW = {"a": "new", "added": "new", "b": "new"}


def contents(folder, pattern="*"):
    return {file.name: file.read_text() for file in folder.glob(pattern) if file.is_file()}


def test_files_are_replaced_added_and_removed_together(tmp_path):
    write_together(tmp_path, OLD)
    write_together(tmp_path, NEW | {"gone": None})
    assert contents(tmp_path) == NEW


@pytest.mark.parametrize("failing", range(6))
@pytest.mark.parametrize(
    ("trouble", "raised"),
    [(PermissionError(errno.EACCES, "In use"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_whichever_move_fails_old_and_new_files_are_never_mixed(
    tmp_path, monkeypatch, failing, trouble, raised
):
    write_together(tmp_path, OLD)
    moves, replace = count(), os.replace

    def move(source, target):
        assert len(set(contents(tmp_path, "[!.]*").values())) <= 1  # what a crash would leave
        if next(moves) == failing:
            raise trouble
        replace(source, target)

    monkeypatch.setattr(os, "rename", move)
    monkeypatch.setattr(os, "replace", move)
    with pytest.raises(raised):
        write_together(tmp_path, NEW | {"gone": None})
    assert contents(tmp_path) == OLD


def test_a_folder_in_a_file_s_place_is_named_and_nothing_changes(tmp_path):
    write_together(tmp_path, OLD)
    (tmp_path / "added").mkdir()
    with pytest.raises(InputError, match=r"Cannot replace .*added: Is a directory"):
        write_together(tmp_path, NEW)
    assert contents(tmp_path) == OLD
