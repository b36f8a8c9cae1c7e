import errno

import pytest

from perishopt._base.errors import InputError
from perishopt._io.tables.writing import check_writable, replacing


def test_replaces_only_at_the_end_and_keeps_permissions(save, tmp_path):
    target = save("old")
    target.chmod(0o640)
    with replacing(target) as temporary:
        temporary.write_text("new")
        assert (target.read_text(), temporary.suffix) == ("old", ".csv")
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o640)
    assert list(tmp_path.iterdir()) == [target]


def test_new_file_has_ordinary_permissions(save, tmp_path):
    with replacing(tmp_path / "plan.csv") as temporary:
        temporary.write_text("new")
    assert (tmp_path / "plan.csv").stat().st_mode == save("other").stat().st_mode


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space left"), InputError)],
)
def test_failure_leaves_the_old_file_alone(save, tmp_path, failure, seen):
    target = save("old")
    with pytest.raises(seen), replacing(target) as temporary:
        temporary.write_text("half")
        raise failure
    assert target.read_text() == "old"
    assert list(tmp_path.iterdir()) == [target]


def test_unfit_targets(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        check_writable(tmp_path / "missing" / "plan.csv")
    with pytest.raises(InputError, match="is a folder"):
        check_writable(tmp_path)
    check_writable(tmp_path / "plan.csv", inputs=[tmp_path / "absent.csv"])
    assert list(tmp_path.iterdir()) == []


def test_inputs_are_never_overwritten(save, tmp_path):
    source = save("data")
    (tmp_path / "soft.csv").symlink_to(source)
    (tmp_path / "hard.csv").hardlink_to(source)
    for name in ("data.csv", "soft.csv", "hard.csv"):
        with pytest.raises(InputError, match="overwrite the input"):
            check_writable(tmp_path / name, inputs=[source])
