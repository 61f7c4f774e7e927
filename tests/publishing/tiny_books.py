"""Books of a few lines, for the tests of publishing."""

from survplan._publishing.sources.contents import Book

CONFIG = """only_build_toc_files: true
sphinx:
  extra_extensions: [sphinx_exercise, survplan._publishing.extension]
"""
START = "```{solution-start} task\n```\n"
END = "```{solution-end}\n```\n"


def cell(code):
    return f"```{{code-cell}} ipython3\n{code}\n```\n"


def solution(*parts):
    return "\n".join(["```{exercise}\n:label: task\nThink.\n```\n", START, *parts, END])


def lesson(*parts, metadata=""):
    """Its first part is on line 9, if it has no more ``metadata``."""
    header = "jupytext:\n  text_representation: {extension: .md, format_name: myst}\n"
    kernel = "kernelspec: {name: python3, display_name: Python 3, language: python}\n"
    return "\n".join([f"---\n{header}{kernel}{metadata}---\n", "# A lesson\n", *parts])


def write_book(folder, files, *, config=""):
    """Every Markdown file in ``book`` is listed in the contents, unless ``files`` has its own."""
    entries = "".join(f"  - file: {name}\n" for name in files if name.startswith("book/") and name.endswith(".md"))
    standard = {
        "_config.yml": CONFIG + config,
        "_toc.yml": f"format: jb-book\nroot: index\nchapters:\n{entries}",
        "index.md": "# The course\n",
    }
    for name, text in (standard | files).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return Book(folder)
