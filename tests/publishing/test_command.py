"""The `survplan` command, up to the point where it builds."""

import pytest

from survplan._publishing import command
from survplan._publishing.sources import copies, installation


def test_a_copy_has_every_page_and_a_second_call_keeps_edits(tmp_path):
    course = tmp_path / "my course"
    copies.copy_book(course)
    (course / "book" / "index.md").write_text("# Mine")
    (course / "book" / "zaman.md").unlink()
    copies.copy_book(course)
    assert (course / "book" / "index.md").read_text() == "# Mine"
    assert (course / "book" / "fei.md").exists() and not (course / "book" / "zaman.md").exists()


def test_it_never_overwrites(tmp_path):
    (tmp_path / "_config.yml").write_text("mine")
    with pytest.raises(SystemExit, match="already has its own _config.yml"):
        command.main(["book", str(tmp_path)])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("name", ["pdf", "figures"])
def test_a_folder_that_is_no_copy_is_named(name, tmp_path):
    with pytest.raises(SystemExit, match="is not a copy of the book"):
        command.main([name, str(tmp_path)])


def test_without_the_extra_it_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setattr(command.importlib.util, "find_spec", lambda name: None)
    with pytest.raises(SystemExit, match=r"survplan\[book\]"):
        command.main(["book", str(tmp_path / "new")])
    assert list(tmp_path.iterdir()) == []


def test_the_first_call_can_write_the_copy_without_building_it(tmp_path, capsys):
    command.main(["book", str(tmp_path), "--no-build"])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["_config.yml", "_toc.yml", "book"]
    assert "and then build it with: survplan book" in capsys.readouterr().out
    with pytest.raises(SystemExit):
        command.main(["book", str(tmp_path), "--no-build", "--student"])
    assert "cannot go with --no-build" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["book", "notebooks"])
def test_without_the_book_s_sources_it_says_so_before_it_asks_for_an_extra(name, tmp_path, monkeypatch):
    monkeypatch.setattr(installation, "checkout", lambda: None)
    monkeypatch.setattr(command.importlib.util, "find_spec", lambda name: None)
    with pytest.raises(SystemExit, match="holds the library but not the book's sources"):
        command.main([name, str(tmp_path / "new")])
    assert list(tmp_path.iterdir()) == []
