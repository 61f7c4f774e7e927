"""The built site in headless Chromium, opened from file:// with no network."""

import re
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest
from playwright.sync_api import expect

import survplan as sp
from survplan import results

BOOK = Path(__file__).parents[2] / "book"
PAGES = sorted(path.stem for path in BOOK.glob("*.md"))
PHONE = {"width": 390, "height": 800}
PAPERS = ["nemes", "cantor", "fei", "zaman", "barrajon"]
REPRODUCTIONS = [f"{paper}-reproduction" for paper in PAPERS]


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole_on_a_phone(visit, name):
    with visit(f"book/{name}.html", viewport=PHONE) as page:
        page.evaluate("document.querySelectorAll('details').forEach((part) => (part.open = true))")
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert page.locator(".math:not(:has(mjx-container)), mjx-merror").count() == 0
        assert (
            page.locator(
                "article img:not([alt]), article img[alt=''], .output.stderr, table.dataframe:not(.survplan)"
            ).count()
            == 0
        )
        for link in set(page.evaluate("[...document.links].map((link) => link.href)")):
            parts = urlsplit(link)
            if parts.scheme == "file":
                target = Path(url2pathname(parts.path))
                assert target.is_file(), link
                assert not parts.fragment or f'id="{unquote(parts.fragment)}"' in target.read_text("utf-8"), link


def addresses(links):
    return links.evaluate_all("all => all.map((link) => link.href)")


@pytest.mark.parametrize("paper", PAPERS)
def test_each_item_of_a_paper_has_a_result_and_a_link_to_its_place(visit, paper):
    with visit("book/scorecard.html") as page:
        from_scorecard = set(addresses(page.locator(f"#{paper} table.scorecard a")))
    with visit(f"book/{paper}-reproduction.html") as page:
        opening = page.locator(".ledger.items")
        links = addresses(opening.locator("a"))
        assert len(links) == opening.locator("tbody tr").count()
        assert from_scorecard and from_scorecard <= set(links)
        assert "Not run yet" not in opening.inner_text()
        assert "Your own inputs" not in page.locator("article").first.inner_text()
        for link in links:
            target = page.locator(f"[id='{urlsplit(link).fragment}']")
            assert link.startswith(f"{page.url}#") and target.count() == 1, link
            assert target.evaluate("e => e.checkVisibility()"), f"{link} is folded away"


@pytest.mark.parametrize("name", [*REPRODUCTIONS, "scorecard", "index"])
def test_no_table_is_wider_than_the_column(visit, name):
    with visit(f"book/{name}.html", viewport={"width": 1200, "height": 800}) as page:
        page.evaluate("document.querySelectorAll('details').forEach((part) => (part.open = true))")
        column = page.locator("article section").first.evaluate("e => e.clientWidth")
        widths = page.locator("article table").evaluate_all("all => all.map((e) => [e.scrollWidth, e.innerText])")
        assert widths and [(width, text[:80]) for width, text in widths if width > column] == []


def test_the_sidebar_and_the_front_page_begin_with_the_reproductions(visit):
    with visit("book/index.html") as page:
        for links in ".bd-docs-nav a:not([href='#'])", "article p a":
            first = [Path(urlsplit(link).path).stem for link in addresses(page.locator(links))[:6]]
            assert first == [*REPRODUCTIONS, "scorecard"]


@pytest.mark.parametrize("name", [*PAPERS, "looks"])
def test_each_slider_changes_its_chart_and_sentence(visit, name):
    with visit(f"book/{name}.html") as page:
        live = page.locator(".explorer .live")
        sliders = live.locator("input").all()
        assert len(sliders) >= 2
        for slider in sliders:
            seen = []
            for key in ("Home", "End"):
                slider.press(key)
                curves = live.evaluate("e => [...e.querySelectorAll('path')].map(p => p.outerHTML)")
                seen.append((curves, live.locator("p").inner_text()))
            assert seen[0][0] != seen[1][0] and seen[0][1] != seen[1][1]
        page.emulate_media(media="print")
        expect(live).to_be_hidden()
        expect(page.locator(".explorer .still img").first).to_be_visible()


def test_the_explorer_shows_the_state_that_its_sliders_name(visit):
    with visit("book/fei.html") as page:
        ratio, power, _ = page.locator(".explorer input").all()
        ratio.press("Home")
        power.press("End")
        expect(page.locator(".explorer .live p")).to_contain_text("0.5 with 90% power takes 88 events")  # by hand, 87.5


def test_solutions_start_closed_and_open(visit):
    with visit("book/primer.html") as page:
        solution = page.locator(".solution").first
        closed = solution.bounding_box()["height"]
        solution.locator(".admonition-title .toggle-button").click()
        expect(solution.locator(".cell_output p").first).to_be_visible()
        page.wait_for_function("h => document.querySelector('.solution').offsetHeight > h + 100", arg=closed)


def first_three_results(page, query):
    page.locator(".bd-search-container input").fill(query)
    with page.expect_navigation():
        page.keyboard.press("Enter")
    page.wait_for_function("document.querySelector('ul.search > :nth-child(3), .search-summary:not(:empty)')")
    return [Path(urlsplit(link).path).stem for link in addresses(page.locator("ul.search a"))[:3]]


SEARCHES = {
    "primer": ["Kaplan Meier", "kaplan-meier curve", "KM", "Greenwood", "censoring", "median survival", "Weibull"],
    "nemes": ["loss to follow-up", "lost to followup", "dropout", "drop-outs", "attrition"],
    "cantor": ["accrual", "recruitment", "enrolment", "enrollment"],
    "fei": ["power", "type 1 error", "type I error", "hazard ratio", "number of events", "unequal randomization"],
    "log-rank": ["logrank", "log rank", "log-rank test", "p value"],
    "choices": ["crossover", "cross-over", "switching", "noninferiority", "non inferiority", "ITT", "effect size"],
    "power": ["simulation", "Monte Carlo"],
    "looks": ["interim analysis", "group sequential", "alpha spending", "futility", "O\u2019Brien Fleming", "DSMB"],
    "non-proportional": ["RMST", "restricted mean", "nonproportional hazards", "delayed effect", "RMST sample size"],
    "history": ["historical controls", "phase 2", "one sample logrank"],
    "zaman": ["ties", "life table"],
    "barrajon": ["informative censoring", "tipping point"],
    "calculator": ["how many patients do I need", "power calculation"],
    "plan-single-arm": ["single arm", "single-arm sample size"],
    "check-my-data": ["Excel"],
    "api": ["plan_power", "kaplan_meier"],
}


@pytest.mark.parametrize("name", SEARCHES)
def test_search_has_the_right_page_among_its_first_three(visit, name):
    with visit("search.html") as page:
        found = {query: first_three_results(page, query) for query in SEARCHES[name]}
        assert {query: pages for query, pages in found.items() if name not in pages} == {}


def test_search_for_sample_size_gives_the_calculator_the_worksheet_and_the_lesson(visit):
    with visit("search.html") as page:
        assert first_three_results(page, "sample size") == ["calculator", "plan-two-arms", "fei"]


def test_the_index_links_to_every_place_that_its_source_names(visit):
    """The build leaves out a page that it does not know, so a mistyped name would go unseen."""
    listing = (BOOK / "terms.md").read_text("utf-8").split("```")[1].replace("\n ", " ")
    named = {place for places in re.findall(":(.*)", listing) for place in places.split()}
    with visit("book/terms.html") as page:
        links = addresses(page.locator(".term-index li a"))
        assert {link.rpartition("/")[2].replace(".html", "") for link in links} == named
        page.locator(".term-index li", has_text="Attrition, see Loss to follow-up").get_by_role("link").click()
        expect(page.locator("article h1")).to_contain_text("Loss to follow-up")


def test_the_skip_link_leads_to_the_text_and_no_formula_is_a_tab_stop(visit):
    with visit("book/fei.html") as page:
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        expect(page.locator("article.bd-article")).to_be_focused()
        while not page.evaluate("document.activeElement.type === 'range'"):
            page.keyboard.press("Tab")
            assert page.evaluate("document.activeElement.matches('article :not(.math, .math *)')")


# For each formula and table on show: its text, whether some of it is hidden, and what a reader is given to reach that.
WIDE_THINGS = """all => all.filter((thing) => thing.checkVisibility()).map((thing) => {
    const box = thing.closest("span.math, div.math > mjx-container, div");
    return {
        text: box.textContent.slice(0, 60),
        hidden: thing.getBoundingClientRect().width > box.clientWidth + 3,
        fits: thing.getBoundingClientRect().width <= box.clientWidth,
        scrollbar: box.offsetHeight > box.clientHeight + 2 || box.offsetWidth > box.clientWidth + 2,
        cue: getComputedStyle(box, "::before").content.includes("Scroll sideways"),
        stop: box.tabIndex === 0,
    };
})"""


@pytest.mark.parametrize("name", ["fei", "fei-reproduction", "formulas"])
def test_only_what_is_cut_off_has_a_scrollbar_a_cue_and_a_tab_stop(visit, name):
    with visit(f"book/{name}.html", viewport=PHONE) as page:
        page.evaluate("document.querySelectorAll('details').forEach((part) => (part.open = true))")
        page.evaluate(
            "async () => { for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame) }"
        )
        things = page.locator("article :is(mjx-math, table)").evaluate_all(WIDE_THINGS)
        aids = ["scrollbar", "cue", "stop"]
        assert [thing for thing in things if thing["fits"] and any(thing[aid] for aid in aids)] == []
        assert [thing for thing in things if thing["hidden"] and not all(thing[aid] for aid in aids)] == []
        page.locator(".cut-off").first.press("ArrowRight")
        page.wait_for_function("document.activeElement.scrollLeft > 0")
        page.set_viewport_size({"width": 1600, "height": 800})
        expect(page.locator(".cut-off")).to_have_count(0)


def test_controls_are_named_by_what_they_show_and_no_table_header_is_empty(visit):
    with visit("book/fei-reproduction.html") as page:
        expect(page.locator(".cell details.hide > summary").first).to_have_accessible_name("Show the code")
        expect(page.locator(".search-button-field")).to_have_accessible_name(re.compile("Search.*K"))
        assert all(header.strip() for header in page.locator("article th").all_text_contents())


@pytest.mark.parametrize("scheme", ["light", "dark"])
@pytest.mark.parametrize(
    ("name", "parts"), [("fei", ["figcaption", ".explorer label"]), ("fei-reproduction", [".ledger td"])]
)
def test_results_take_the_colours_of_the_page(visit, scheme, name, parts):
    with visit(f"book/{name}.html", color_scheme=scheme) as page:
        assert page.locator("html").get_attribute("data-theme") == scheme
        colour = "e => getComputedStyle(e).color"
        text = page.locator("article p").first.evaluate(colour)
        for part in parts:
            assert page.locator(part).first.evaluate(colour) == text


def test_a_kept_answer_leaves_no_mark_in_dark_mode(visit):
    with visit("book/primer.html", color_scheme="dark") as page:
        outputs = page.locator(".solution .output.text_html")
        blank = "all => all.filter(e => !e.innerHTML.trim()).map(e => getComputedStyle(e).display)"
        assert set(outputs.evaluate_all(blank)) == {"none"}


def test_the_reference_has_every_public_name(visit):
    with visit("book/api.html") as page:
        assert [name for name in sp.__all__ if not page.locator(f"[id='survplan.{name}']").count()] == []
        for name in results.__all__:
            expect(page.locator(f"[id='survplan.results.{name}']")).to_contain_text(f"survplan.results.{name}")
