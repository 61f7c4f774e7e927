"""Links to pages that the book's folder still has, but that ``_toc.yml`` leaves out. They become plain text."""

import re
import sys
from functools import cache
from typing import Any

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util import docname_join

from survplan._publishing.hooks.edition import edition_of
from survplan._publishing.running.execution import files_under
from survplan._publishing.sources.contents import PAGE_SUFFIXES, Page

_LABEL = re.compile(r"^:(?:label|name): *(\S+)|\$\$ *\((\S+)\) *$|^\((\S+)\)=", re.MULTILINE)
_IN_PLACE_OF_A_NUMBER = {"numref": "an exercise or figure", "eq": "an equation"}


@cache
def _left_out(app: Sphinx) -> dict[str, Page]:
    """Each page that is left out, under its name and under each of its labels."""
    book = edition_of(app).book
    found: dict[str, Page] = {}
    for path in (path for path in files_under(book.folder_of_pages) if path.suffix in PAGE_SUFFIXES):
        page = Page(book.root, path.relative_to(book.root).with_suffix("").as_posix(), path.suffix)
        if page.name not in edition_of(app).pages:
            labels = ("".join(groups) for groups in _LABEL.findall(path.read_text("utf-8", "replace")))
            found |= dict.fromkeys([page.name, *labels], page)
    return found


class _Unlink(SphinxPostTransform):
    default_priority = 4  # before MyST and Sphinx look for each target, and warn

    def run(self, **options: Any) -> None:
        known = self.env.domaindata["std"]["anonlabels"] | self.env.domaindata["math"]["objects"]
        for link in list(self.document.findall(pending_xref)):
            target = link.get("reftarget", "")
            name = docname_join(link.get("refdoc", ""), target) if link["reftype"] == "doc" else target
            if link.get("refdomain") != "cite" and name not in known and (page := _left_out(self.app).get(name)):
                unnamed = _IN_PLACE_OF_A_NUMBER.get(link["reftype"], page.title)
                words = link.astext() if link.get("refexplicit") else unnamed
                link.replace_self(nodes.inline(text=f"{words} (not in this edition)"))
                edition_of(self.app).unlinked.append(name)


def _report(app: Sphinx, error: Exception | None) -> None:
    if count := len(edition_of(app).unlinked):
        print(f"Note  {count} links lead to pages that _toc.yml leaves out, and are plain text", file=sys.stderr)


def register_left_out(app: Sphinx) -> None:
    app.add_post_transform(_Unlink)
    app.connect("build-finished", _report)
