"""The site's links to its wheel, and the directive that shows how to install it."""

from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective
from sphinx.util.osutil import relative_uri

from survplan._publishing.exports.install_steps import install_commands
from survplan._publishing.exports.wheel import WHEEL_NAME


class Wheel(SphinxDirective):
    """``{wheel} link`` links the site's wheel. ``{wheel} terminal`` and ``{wheel} jupyter`` show how to install it."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        view = self.arguments[0]
        if view == "link":
            address = relative_uri(self.env.docname, WHEEL_NAME)
            return [nodes.paragraph("", "", nodes.reference("", WHEEL_NAME, refuri=address))]
        if view not in ("terminal", "jupyter"):
            raise self.error(f"the wheel directive takes link, terminal or jupyter, and not {view!r}")
        commands = install_commands(WHEEL_NAME, in_jupyter=view == "jupyter")
        return [nodes.literal_block(commands, commands, language="text")]


def _add_to_download_menu(app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    """Wherever the menu offers a notebook. A copy of the book need not have a page on installing."""
    for menu in context.get("header_buttons", []):
        if menu.get("label") == "download-buttons" and any(each["text"] == ".ipynb" for each in menu["buttons"]):
            button = {
                "type": "link",
                "url": context["pathto"](WHEEL_NAME, resource=True),
                "text": ".whl",
                "icon": "fas fa-box",
                "tooltip": "Download the library that the notebook needs (.whl)",
                "label": "download-wheel-button",
            }
            menu["buttons"].append(button)


def register_wheel_directive(app: Sphinx) -> None:
    app.add_directive("wheel", Wheel)
    app.connect("html-page-context", _add_to_download_menu, priority=600)  # after the theme has made the menu
