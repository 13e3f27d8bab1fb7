import pytest

from graphw1.runtime.atomic import atomic_write


def test_the_old_file_stands_until_the_new_one_is_whole(tmp_path):
    path = tmp_path / "table.csv.gz"
    path.write_text("old")
    path.chmod(0o600)
    mode = path.stat().st_mode
    with atomic_write(path) as draft:
        draft.write_text("new")
        assert path.read_text() == "old"
        assert draft.name.endswith(".csv.gz")
    assert (path.read_text(), path.stat().st_mode) == ("new", mode)
    assert list(tmp_path.iterdir()) == [path]


def test_an_interrupted_write_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), atomic_write(tmp_path / "table.csv") as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


def test_a_link_stays_a_link(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "file")
    with atomic_write(tmp_path / "link") as draft:
        draft.write_text("new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "file").read_text() == "new"


def test_a_missing_folder_is_reported_by_the_given_name(tmp_path):
    with pytest.raises(FileNotFoundError) as caught, atomic_write(tmp_path / "no" / "table.csv"):
        pass
    assert caught.value.filename == str(tmp_path / "no" / "table.csv")
