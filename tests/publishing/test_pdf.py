"""Finding a browser, and the PDF of a lecturer's small book."""

import re
import shutil
import sys
from pathlib import Path

import pytest
import yaml
from pypdf import PdfReader

from survplan._publishing.building import make_pdf
from survplan._publishing.exports import browsers
from survplan._publishing.exports.browsers import find_chromium
from survplan._publishing.exports.pdf import print_book
from survplan._publishing.sources.contents import BookError

ROOT = Path(__file__).parents[2]
WINDOWS_FOLDERS = ["PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA"]


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """A machine with no browser. Returns a function that installs one."""
    for name in ("SURVPLAN_CHROMIUM", "PROGRAMW6432"):
        monkeypatch.delenv(name, raising=False)
    for name in ("PATH", "HOME", *WINDOWS_FOLDERS):
        monkeypatch.setenv(name, str(tmp_path / name))
    monkeypatch.setattr(browsers, "_MAC_FOLDERS", [re.sub("^/", f"{tmp_path}/", f) for f in browsers._MAC_FOLDERS])

    def install(place):
        program = tmp_path / place
        program.parent.mkdir(parents=True, exist_ok=True)
        program.touch(mode=0o755)
        return str(program)

    return install


@pytest.mark.parametrize("name", ["chromium", "google-chrome", "google-chrome-stable", "microsoft-edge", "msedge"])
def test_a_browser_on_the_path_is_found(machine, name):
    assert machine(f"PATH/{name}") == find_chromium()


@pytest.mark.parametrize("folder", WINDOWS_FOLDERS)
@pytest.mark.parametrize(
    ("maker", "program"), [("Google/Chrome", "chrome"), ("Microsoft/Edge", "msedge"), ("Chromium", "chrome")]
)
def test_a_browser_is_found_on_windows(machine, monkeypatch, folder, maker, program):
    monkeypatch.setattr(shutil, "which", lambda name: None)  # on Windows it calls the system
    monkeypatch.setattr(sys, "platform", "win32")
    assert machine(f"{folder}/{maker}/Application/{program}.exe") == find_chromium()


@pytest.mark.parametrize("folder", ["Applications", "HOME/Applications"])
@pytest.mark.parametrize("app", ["Google Chrome", "Microsoft Edge", "Chromium"])
def test_a_browser_is_found_on_macos(machine, monkeypatch, folder, app):
    monkeypatch.setattr(sys, "platform", "darwin")
    assert machine(f"{folder}/{app}.app/Contents/MacOS/{app}") == find_chromium()


@pytest.mark.parametrize("setting", ["{}", '"{}"', "~/My Browser.app"])
def test_the_chosen_browser_comes_first(machine, monkeypatch, setting):
    machine("PATH/chromium")
    chosen = machine("HOME/My Browser.app/Contents/MacOS/My Browser")
    monkeypatch.setenv("SURVPLAN_CHROMIUM", setting.format(chosen))
    assert find_chromium() == chosen


def test_a_choice_that_names_nothing_is_an_error(machine, monkeypatch, tmp_path):
    machine("PATH/chromium")
    monkeypatch.setenv("SURVPLAN_CHROMIUM", "chromuim")
    with pytest.raises(FileNotFoundError, match="SURVPLAN_CHROMIUM is chromuim, but there is no such program"):
        print_book(lambda: pytest.fail("the book was built"), tmp_path / "book.pdf")


def test_with_no_browser_the_error_says_what_to_install(machine, tmp_path):
    with pytest.raises(FileNotFoundError, match="Install Google Chrome, Microsoft Edge or Chromium"):
        print_book(lambda: pytest.fail("the book was built"), tmp_path / "book.pdf")


def test_a_program_that_is_no_browser_is_named(machine, monkeypatch, tmp_path):
    program = Path(machine("editor"))
    program.write_text("#!/bin/sh\nexit 1\n")
    monkeypatch.setenv("SURVPLAN_CHROMIUM", str(program))
    (tmp_path / "index.html").write_text('<article class="bd-article"></article>')
    with pytest.raises(BookError, match="editor could not print the book"):
        print_book(lambda: tmp_path, tmp_path / "book.pdf")


def table(number, rows):
    body = "".join(f"<tr><td>Row {number}.{row}.</td></tr>" for row in range(rows))
    return (
        f'<div class="ledger"><p class="caption">Caption {number}.</p><details class="survplan">'
        f'<summary>Show all {rows} cells</summary><div style="overflow-x:auto"><table class="survplan">'
        f"<thead><tr><th>Header {number}.</th></tr></thead><tbody>{body}</tbody></table></div></details></div>\n\n"
    )


ROWS = [30, 17, 90, 21, 3, 26, 14, 35, 19, 8, 40]
PAGES = {
    "front/welcome.md": """# Welcome

Read [the tables](../weeks/one/tables.md), [the width](../weeks/wide.md#too-wide) and [a paper](https://example.org/a).
Fetch {download}`the sources <../book/references.bib>` or <a href="../ledger.csv">the ledger</a>.
""",
    "weeks/one/tables.md": "# Many tables\n\n" + "".join(table(number, rows) for number, rows in enumerate(ROWS)),
    "weeks/folded.md": """# Folded things

```{exercise}
:label: sum
Add them.
```

```{solution} sum
:class: dropdown
SolutionText
```

```{dropdown} QuestionText
AnswerText
```

```{toggle}
ToggledText
```

````{tab-set}
```{tab-item} One
FirstTab
```
```{tab-item} Two
SecondTab
```
````

## Notes

This heading is on another page too.
""",
    "weeks/terms.md": """# Index

```{term-index}
Width; Breadth <b>: wide#notes
  one/tables
Folding: removed folded#notes
Gone; Lost: removed
Greeting: ../front/welcome
```
""",
    "book/api.md": "# WebOnly\n",
    "weeks/wide.md": "# Wide things\n\n## Too wide\n\n"
    + ("|" + "Column|" * 19 + "LastColumn|\n" + "|-" * 20 + "|\n" + "|1" * 20 + "|\n\n")
    + f"```\n{'word ' * 60}LastWord\n```\n\n$$\n{'x + ' * 60}98765\n$$\n\n## Notes\n",
    # A page holds 1178 pixels, so under its title this chapter runs over by a few lines.
    "weeks/spill.md": "# Just too long\n\n" + "<br>".join(["A line."] * 49) + "\n",
}
CONTENTS = {
    "format": "jb-book",
    "root": "front/welcome",
    "parts": [
        {"caption": "Autumn", "chapters": [{"file": "weeks/one/tables", "sections": [{"file": "weeks/folded"}]}]},
        {
            "caption": "Spring",
            "chapters": [{"file": name} for name in ("book/api", "weeks/wide", "weeks/terms", "weeks/spill")],
        },
    ],
}
TITLES = ["Welcome", "Many tables", "Folded things", "Wide things", "Index", "Just too long"]


@pytest.fixture(scope="module")
def pdf(chromium, tmp_path_factory):
    folder = tmp_path_factory.mktemp("my course")
    copied = {name: (ROOT / name).read_text("utf-8") for name in ("_config.yml", "book/references.bib")}
    for name, text in (copied | PAGES | {"_toc.yml": yaml.safe_dump(CONTENTS)}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return PdfReader(make_pdf(folder, student=False, fresh=False))


@pytest.fixture(scope="module")
def texts(pdf):
    return [" ".join(page.extract_text().split()) for page in pdf.pages]


def page_with(texts, words):
    """The first page after the contents that has these words, counted from 1."""
    return next(number for number, text in enumerate(texts[1:], start=2) if words in text)


def links_on(pdf, page):
    """For each link, the page that it leads to, or its address."""
    links = [annotation.get_object() for annotation in page.get("/Annots", [])]
    pages = {name: pdf.get_destination_page_number(place) + 1 for name, place in pdf.named_destinations.items()}
    return [pages[link["/Dest"]] if "/Dest" in link else link["/A"]["/URI"] for link in links]


@pytest.mark.slow
def test_the_contents_give_the_page_that_each_chapter_starts(pdf, texts):
    starts = [page_with(texts, title) for title in TITLES]
    listed = "Welcome {} Autumn Many tables {} Folded things {} Spring Wide things {} Index {} Just too long {}"
    assert texts[0].startswith("Planning survival studies") and listed.format(*starts) in texts[0]
    assert links_on(pdf, pdf.pages[0]) == starts
    for title, start in zip(TITLES, starts, strict=True):
        assert re.match(rf"(Autumn |Spring )?{title}.* {start}$", texts[start - 1])


@pytest.mark.slow
def test_the_bookmarks_have_the_headings_and_a_page_can_be_left_out(pdf, texts):
    top = [each.title for each in pdf.outline if not isinstance(each, list)]
    assert top == ["Contents", *(title for title in TITLES if title != "Folded things")]
    assert "WebOnly" not in " ".join(texts)


@pytest.mark.slow
def test_no_page_is_blank_and_a_chapter_that_runs_over_loses_no_line(texts):
    assert all(re.search("[a-z]", text) for text in texts)
    assert 0 < texts[-1].count("A line.") == 49 - texts[-2].count("A line.")


@pytest.mark.slow
def test_a_caption_stays_with_its_table_and_the_header_repeats(texts):
    for number, rows in enumerate(ROWS):
        assert page_with(texts, f"Caption {number}.") == page_with(texts, f"Row {number}.1.")
        assert f"Header {number}." in texts[page_with(texts, f"Row {number}.{rows - 1}.") - 1]


@pytest.mark.slow
def test_what_was_folded_is_printed_without_its_control(texts):
    whole = " ".join(texts)
    for words in ("SolutionText", "QuestionText", "AnswerText", "ToggledText", "FirstTab", "SecondTab"):
        assert words in whole
    assert not re.search("Show all|Click to|Skip to|Back to top", whole)


@pytest.mark.slow
def test_wide_things_are_whole(texts):
    text = texts[page_with(texts, "Wide things") - 1]
    assert "LastColumn" in text and "LastWord" in text and "98765" in text.replace(" ", "")


@pytest.mark.slow
def test_the_index_has_page_numbers_and_links_and_leaves_out_removed_pages(pdf, texts):
    words = ["Wide things", "This heading is on another page", "Welcome", "Many tables", "Index"]
    wide, folded, welcome, tables, index = (page_with(texts, each) for each in words)
    expected = (
        f"Index B Breadth <b>, see Width {wide} F Folding: Notes {folded} G Greeting: Welcome {welcome} "
        f"W Width: Notes {wide}; Many tables {tables} {index}"
    )
    assert texts[index - 1].replace(" ", "") == expected.replace(" ", "")
    assert set(links_on(pdf, pdf.pages[index - 1])) == {wide, folded, welcome, tables}


@pytest.mark.slow
def test_links_lead_into_the_pdf_or_to_the_web(pdf, texts):
    expected = [page_with(texts, "Many tables"), page_with(texts, "Too wide"), "https://example.org/a"]
    assert links_on(pdf, pdf.pages[1]) == expected
    assert "the sources" in texts[1] and "the ledger" in texts[1]
    addresses = [link for page in pdf.pages for link in links_on(pdf, page) if isinstance(link, str)]
    assert addresses == ["https://example.org/a"]
