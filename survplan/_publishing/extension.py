"""The book's Sphinx extension. Each copy of the book names this module in its ``_config.yml``, so it must not move."""

from contextlib import ExitStack

from sphinx.application import Sphinx

from survplan._publishing.hooks.api_directive import register_api_directive
from survplan._publishing.hooks.edition import register_reading_hooks
from survplan._publishing.hooks.left_out import register_left_out
from survplan._publishing.hooks.navigation import register_navigation
from survplan._publishing.hooks.scorecard import register_scorecard
from survplan._publishing.hooks.site import register_site_hooks
from survplan._publishing.hooks.wheel_directive import register_wheel_directive
from survplan._publishing.running.interrupts import stopping_on_ctrl_c


def setup(app: Sphinx) -> dict[str, bool]:
    _stop_on_ctrl_c_until_finished(app)
    register_reading_hooks(app)
    register_site_hooks(app)
    register_wheel_directive(app)
    register_navigation(app)
    register_left_out(app)
    register_scorecard(app)
    register_api_directive(app)
    return {"parallel_read_safe": False, "parallel_write_safe": False}


def _stop_on_ctrl_c_until_finished(app: Sphinx) -> None:
    """For a build started by ``jupyter-book build``. The ``survplan`` command handles Ctrl-C itself."""
    during_build = ExitStack()
    during_build.enter_context(stopping_on_ctrl_c())
    app.connect("build-finished", lambda app, error: during_build.close(), priority=900)  # after our other hooks
