"""Turns the book's pages into notebooks that read well in Jupyter, where MyST markup would show raw."""

import copy
import re
from pathlib import Path
from typing import Any

import nbformat
from myst_nb.core.read import is_myst_markdown_notebook, read_myst_markdown_notebook
from pybtex.database import parse_file

_DIRECTIVE = re.compile(r"^(`{3,}|:{3,})\{([\w-]+)\} *(.*)\n((?::[\w-]+:.*\n)*)((?s:.*?))^\1 *$", re.MULTILINE)
_SOLUTION = "```{solution-start}"
_END = re.compile(r"```\{solution-end\}\n```")
_RUN_FIRST = "*Run all cells first: the tables, the figures and the sentences that state results come from the code.*"


def plain_notebook(notebook: Any, root: Path, *, solutions: bool = True) -> Any:
    """A copy of a page's notebook in plain Markdown, with or without the exercises' solutions."""
    references = parse_file(root / "book" / "references.bib").entries
    cells, in_solution = [], False
    for cell in copy.deepcopy(notebook.cells):
        hidden = {"hide-input", "remove-input"} & set(cell.metadata.get("tags", []))
        cell.metadata = nbformat.from_dict({"jupyter": {"source_hidden": True}} if hidden else {})
        if cell.cell_type == "markdown":
            kept = []
            for part in re.split(f"(?={re.escape(_SOLUTION)})|({_END.pattern})", cell.source):
                if part and _END.fullmatch(part):
                    in_solution = False
                elif part:
                    in_solution = in_solution or part.startswith(_SOLUTION)
                    kept += [part] if solutions or not in_solution else []
            cell.source = _plain("".join(kept), references).strip()
        if cell.source and (solutions or cell.cell_type == "markdown" or not in_solution):
            cells.append(cell)
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


def _plain(text: str, references: Any) -> str:
    def directive(match: re.Match[str]) -> str:
        _, name, title, _, body = match.groups()
        if name == "exercise":
            return f"### Exercise: {title}\n\n{body}"
        if name == "scorecard":  # it is gathered by the build
            return ""
        if name == "solution-start":
            return "**Solution**\n"
        return "\n".join(f"> {line}".rstrip() for line in [f"**{title or name.title()}**", "", *body.splitlines()])

    def citation(match: re.Match[str]) -> str:
        entry = references[match[1]]
        names = [person.rich_last_names[-1].render_as("text") for person in entry.persons["author"]]
        return f"{' and '.join(names) if len(names) < 3 else f'{names[0]} et al.'} ({entry.fields['year']})"

    text = re.sub(r"\{cite:t\}`([\w-]+)`", citation, _DIRECTIVE.sub(directive, text))
    text = re.sub(r"\{[a-z:]+\}`([^`<]+?)(?: <[^`]+>)?`", r"\1", text)  # any other role keeps its text
    text = re.sub(r"^\([\w-]+\)=\n", "", text, flags=re.MULTILINE)
    return re.sub(r"\[([^\]]+)\]\((?!https?:)[^)]+\)", r"*\1*", text)  # other pages are not beside a download


def write_notebooks(root: Path, folder: Path, *, solutions: bool) -> None:
    """Write each page that has code as an unexecuted notebook, and keep any file that is there already."""
    folder.mkdir(parents=True, exist_ok=True)
    for page in sorted((root / "book").glob("*.md")):
        text, target = page.read_text(encoding="utf-8"), folder / f"{page.stem}.ipynb"
        if not is_myst_markdown_notebook(text):
            continue
        notebook = plain_notebook(read_myst_markdown_notebook(text), root, solutions=solutions)
        notebook.cells[0].source += f"\n\n{_RUN_FIRST}"
        try:
            with target.open("x", encoding="utf-8") as file:
                nbformat.write(notebook, file)
            print(f"Wrote {target}")
        except FileExistsError:
            print(f"Kept  {target} (delete it to get a fresh copy)")
