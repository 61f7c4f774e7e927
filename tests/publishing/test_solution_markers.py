"""A slip in a solution's marker stops every export, and names its page and line."""

import pytest
from tiny_books import END, START, cell, lesson, solution, write_book

from survplan._publishing.command import main
from survplan._publishing.sources.contents import BookError
from survplan._publishing.sources.solution_markers import check_hide_solutions, check_solution_markers

SLIPS = [
    (START + "Secret.", 1, "has no {solution-end} after it"),
    (START + START + END, 1, "has no {solution-end} before the next one"),
    (START + END + END, 5, "has no {solution-start} before it"),
    (START + "```{solution-end}\nMore text.\n```", 3, "must be closed on the next line"),
    (START + "```{solution_end}\n```", 3, "did you mean ```{solution-end}"),
    ("```{solution_start} task\n```\n" + END, 1, "did you mean ```{solution-start}"),
    ("```{solution start} task\n```", 1, "did you mean ```{solution-start}"),
    ("```{sol-start} task\n```", 1, "did you mean ```{solution-start}"),
    ("```{begin-solution} task\n```", 1, "is not a solution marker"),
    ("```{soluton} task\nSecret.\n```", 1, "did you mean ```{solution}"),
    (":::{solutions} task\nSecret.\n:::", 1, "did you mean ```{solution}"),
    ("```solution task\nSecret.\n```", 1, "did you mean ```{solution}"),
    ("```{solution task\nSecret.\n```", 1, "did you mean ```{solution}"),
    ("``{solution} task\nSecret.\n``", 1, "did you mean ```{solution}"),
    ("Text.\n\n    ```{solution} task\n    Secret.\n    ```", 3, "is not a solution marker"),
    ("::::{note}\n- ```{soluiton} task\n  Secret.\n  ```\n::::", 2, "did you mean ```{solution}"),
    ("```{solution} task\nSecret.\n\n## The next section", 1, "has no closing fence"),
    ("```{solution} task\n```{math}\nx\n```\nSecret.\n```", 1, "needs a longer fence"),
    ("```{exercise}\nThink.\n" + START + END, 3, "lies in a block that has none"),
]


@pytest.mark.parametrize(("text", "line", "fault"), SLIPS)
def test_each_slip_is_named_with_its_line(tmp_path, text, line, fault):
    with pytest.raises(BookError) as raised:
        check_solution_markers(write_book(tmp_path, {"book/a.md": text}))
    assert str(raised.value).startswith(f"book/a.md, line {line}: ") and fault in str(raised.value)


def test_an_included_file_is_checked(tmp_path):
    book = write_book(tmp_path, {"book/a.md": "```{include} more.txt\n```", "book/more.txt": f"Text.\n\n{START}"})
    with pytest.raises(BookError, match=r"more.txt \(included in book/a.md\), line 3"):
        check_solution_markers(book)


def test_markers_that_are_only_shown_and_other_directives_are_no_slips(tmp_path):
    shown = f"````text\n{START}````\n\n`{{solution}}` is a directive.\n\n```{{caution}}\nSolution: none.\n```\n"
    nested = "::::{solution} task\n```{math}\nx\n```\n::::\n\n> ```{solution} task\n> Quoted.\n> ```"
    book = write_book(tmp_path, {"book/a.md": lesson(shown, cell("{solution}"), solution(), nested)})
    assert check_solution_markers(book) is None


@pytest.mark.parametrize(
    "command",
    [
        "figures {book}",
        "notebooks {out} --book {book}",
        "notebooks {out} --book {book} --student",
        pytest.param("book {book} --student", marks=pytest.mark.slow),
    ],
)
def test_a_slip_stops_an_export_before_anything_is_written(tmp_path, command, capfd):
    write_book(tmp_path / "book", {"book/a.md": lesson(START, cell("1"))})
    with pytest.raises(SystemExit) as raised:
        main([word.format(book=tmp_path / "book", out=tmp_path / "out") for word in command.split()])
    assert "book/a.md, line 9: this {solution-start}" in f"{raised.value}{capfd.readouterr().err}"
    assert not (tmp_path / "out").exists() and not list(tmp_path.rglob("*.html"))


def test_hide_solutions_points_to_the_student_edition(tmp_path, capsys):
    config = "  config: {hide_solutions: true}\n"
    with pytest.raises(BookError, match="hide_solutions cannot hide .* --student"):
        check_hide_solutions(write_book(tmp_path, {"book/a.md": START + END}, config=config))
    check_hide_solutions(write_book(tmp_path, {"book/a.md": "```{solution} task\nA.\n```"}, config=config))
    assert "--student" in capsys.readouterr().err
