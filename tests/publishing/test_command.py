"""The `survplan book` command."""

import pytest

from survplan._publishing import command

PAGE = """---
jupytext: {text_representation: {extension: .md, format_name: myst}}
kernelspec: {name: python3, display_name: Python 3}
---
# My course

```{code-cell}
import settings
print("the answer is", settings.ANSWER)
```
"""


def test_a_rebuild_keeps_edits_and_never_shows_old_numbers(tmp_path, monkeypatch):
    course = tmp_path / "my course"
    with monkeypatch.context() as patch:  # the whole book is built by `make test` itself
        patch.setattr(command, "_build", lambda folder, builder: folder)
        command.main(["book", str(course)])
    (course / "_toc.yml").write_text("format: jb-book\nroot: book/index\n")
    (course / "book" / "index.md").write_text(PAGE)
    (course / "book" / "zaman.md").unlink()
    for answer in (41, 4200):  # only an imported module changes, as when survplan does
        (course / "book" / "settings.py").write_text(f"ANSWER = {answer}")
        command.main(["book", str(course)])
        assert f"the answer is {answer}" in (course / "_build/html/book/index.html").read_text("utf-8")
    assert (course / "book" / "index.md").read_text() == PAGE
    assert not (course / "book" / "zaman.md").exists()

    (course / "book" / "settings.py").write_text("raise RuntimeError")
    with pytest.raises(SystemExit, match="the build failed"):
        command.main(["book", str(course)])


def test_it_never_overwrites(tmp_path):
    (tmp_path / "_config.yml").write_text("mine")
    with pytest.raises(SystemExit, match="already has its own _config.yml"):
        command.main(["book", str(tmp_path)])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_without_the_extra_it_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setattr(command.importlib.util, "find_spec", lambda name: None)
    with pytest.raises(SystemExit, match=r"survplan\[book\]"):
        command.main(["book", str(tmp_path / "new")])
    assert list(tmp_path.iterdir()) == []
