"""The ``api`` directive: the docstrings of some names, such as ``Trial`` or ``pages.say``, and of their results."""

import inspect
import pkgutil
from collections.abc import Iterator

from docutils import nodes
from myst_parser.mocking import MockRSTParser
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective, new_document

from survplan import results

_MEMBERS = "   :members:\n   :inherited-members: BaseException, Model\n   :member-order: bysource\n"


class Api(SphinxDirective):
    required_arguments = 1
    final_argument_whitespace = True

    def run(self) -> list[nodes.Node]:
        names = self.arguments[0].split()
        returned = [result for name in names for result in _results_of(name)]
        text = "\n".join(_autodoc_directive(name) for name in dict.fromkeys([*names, *returned]))  # each name once
        document = new_document(self.env.docname, self.state.document.settings)
        MockRSTParser().parse(text, document)
        _show_module_of_results(document)
        return document.children


def _results_of(name: str) -> Iterator[str]:
    """The names of the result classes that a function, or the public methods of a class, return."""
    thing = pkgutil.resolve_name(f"survplan.{name}")
    functions = [thing]
    if inspect.isclass(thing):
        methods = inspect.getmembers(thing, inspect.isfunction)
        functions = [method for method_name, method in methods if not method_name.startswith("_")]
    for function in functions:
        returned = function.__annotations__.get("return")
        if inspect.isclass(returned) and returned.__name__ in results.__all__:
            yield f"results.{returned.__name__}"


def _autodoc_directive(name: str) -> str:
    if name.startswith("results."):  # a result is not made by hand, so empty brackets hide its signature
        return f".. autoclass:: survplan.{name}()\n{_MEMBERS}"
    if inspect.isclass(pkgutil.resolve_name(f"survplan.{name}")):
        return f".. autoclass:: survplan.{name}\n{_MEMBERS}"
    return f".. autofunction:: survplan.{name}\n"


def _show_module_of_results(document: nodes.document) -> None:
    """The book hides module names, but a result class stands among names that are imported from elsewhere."""
    prefix = f"{results.__name__}."
    for signature in document.findall(addnodes.desc_signature):
        if signature.get("module") == results.__name__ and signature.get("fullname") in results.__all__:
            position = signature.first_child_matching_class(addnodes.desc_name)
            signature.insert(position, addnodes.desc_addname(prefix, prefix))


def register_api_directive(app: Sphinx) -> None:
    app.add_directive("api", Api)
