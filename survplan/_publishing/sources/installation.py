"""Where this survplan is installed, and whether the book's sources came with it. This module needs no extra."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[2]
PACKAGED_BOOK = PACKAGE / "_publishing" / "template"


def checkout() -> Path | None:
    """The project's own folder, if survplan is imported from there, as it is after an editable installation."""
    is_checkout = all((PACKAGE.parent / name).is_file() for name in ("pyproject.toml", "_toc.yml"))
    return PACKAGE.parent if is_checkout else None


def installed_sources() -> Path:
    """The book's sources: inside a full wheel, or else at the top of the checkout."""
    sources = PACKAGED_BOOK if PACKAGED_BOOK.is_dir() else checkout()
    if sources is None:
        raise FileNotFoundError(
            "this survplan came with a site or with a folder of notebooks, so it holds the library but not the book's "
            "sources. To run a notebook, use `python -m jupyterlab`. To make a copy of the book or new notebooks, "
            'uninstall survplan, and run `python -m pip install ".[book]"` in the project\'s source folder.'
        )
    return sources
