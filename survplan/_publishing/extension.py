"""The book's Sphinx extension. Each copy of the book names this module in its ``_config.yml``, so it must not move."""

from sphinx.application import Sphinx

from survplan._publishing.api_directive import register_api_directive
from survplan._publishing.reading_hooks import register_reading_hooks
from survplan._publishing.scorecard import register_scorecard
from survplan._publishing.site import register_site_hooks


def setup(app: Sphinx) -> dict[str, bool]:
    register_reading_hooks(app)
    register_site_hooks(app)
    register_scorecard(app)
    register_api_directive(app)
    return {"parallel_read_safe": False, "parallel_write_safe": False}
