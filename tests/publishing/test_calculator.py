"""The calculator in a real browser, held equal to the library."""

import math
import re
import warnings
from urllib.parse import urlencode

import numpy as np
import pytest

import survplan as sp
from survplan.worksheets import TwoArmWorksheet

PAGE, PHONE = "book/calculator.html", {"width": 390, "height": 800}
UNITS = {"months": 1, "years": 1 / 12, "weeks": 4.35, "days": 30.4}
SIMULATION_BLANK = r"\[To add: the power and the type I error[^\]]*\]"
# Types into each named field, empties the other text fields if asked, and reads all that the form then shows.
TYPE_AND_READ = """([id, typed, emptyTheRest]) => {
    const form = document.getElementById(id);
    for (const field of form.querySelectorAll("input, select")) {
        if (field.name in typed || (emptyTheRest && field.type === "text")) field.value = typed[field.name] ?? "";
    }
    form.dispatchEvent(new Event("input"));
    const messages = (kind) => Object.fromEntries([...form.querySelectorAll(`.message.${kind}:not(:empty)`)].map(
        (message) => [message.parentElement.querySelector("input, select").name, message.textContent]));
    const part = (name) => form.querySelector(`[data-part=${name}]`);
    return {
        ...Object.fromEntries([...form.querySelectorAll("output")].map((output) => [output.name, output.value])),
        errors: messages("error"), cautions: messages("caution"), cell: part("cell").textContent,
        text: [...part("protocol").children].map((each) => each.textContent).join("\\n\\n"),
        steps: part("steps").textContent, all: form.innerText,
    };
}"""


@pytest.fixture(scope="module")
def page(visit):
    with visit(PAGE, viewport=PHONE) as opened:
        yield opened


def fill(page, form, typed):
    return page.evaluate(TYPE_AND_READ, [form, {name: str(value) for name, value in typed.items()}, True])


TRIAL = {"unit": "months", "control_median": 12, "hazard_ratio": 0.7, "accrual_time": 24, "follow_up": 12, "lost": 5}
TRIAL |= {"lost_by": 12, "treated_per_control": 1, "power": 80, "alpha": 5, "sides": 2}
STUDY = {"unit": "months", "milestone": 12, "survival": 45, "width": 20, "transform": "log-log", "accrual_time": 24}
STUDY |= {"follow_up": 12, "lost": 5, "lost_by": 12}


def random_calendar(rng, scale):
    """What is typed, and the same for the library."""

    def time(low, high):
        return float(f"{scale * rng.uniform(low, high):.3g}")

    timing = (
        {"accrual_time": time(6, 48)} if rng.random() < 0.8 else {"accrual_rate": round(rng.uniform(3, 30) / scale, 2)}
    )
    timing |= [{"follow_up": time(7, 36)}, {"follow_up": time(7, 20)}, {"max_follow_up": time(13, 36)}][rng.integers(3)]
    if rng.random() < 0.15:
        timing["max_follow_up"] = time(13, 40)
    if "follow_up" not in timing and rng.random() < 0.5:  # then the accrual cannot matter
        timing = {"max_follow_up": timing["max_follow_up"]}
    loss = {"lost": int(rng.choice([0, 2, 5, 10, 25])), "lost_by": time(8, 24)}
    dropout = sp.Exponential.from_survival(1 - loss["lost"] / 100, at=loss["lost_by"]) if loss["lost"] else None
    return timing | loss, timing | {"dropout": dropout}


def random_trial(rng):
    unit = rng.choice(list(UNITS)).item()
    typed, question = random_calendar(rng, UNITS[unit])
    time = float(f"{UNITS[unit] * rng.uniform(5, 40):.3g}")
    if rng.random() < 0.5:
        typed["control_median"], control = time, sp.Exponential.from_median(time)
    else:
        typed |= {"control_survival": int(rng.integers(20, 92)), "control_survival_at": time}
        control = sp.Exponential.from_survival(typed["control_survival"] / 100, at=time)
    alpha, sides = [(5, 2), (5, 2), (2.5, 1), (1, 2), (10, 1)][rng.integers(5)]
    test = {"power": int(rng.choice([80, 85, 90, 95])), "alpha": alpha, "sides": sides}
    kind, ratio, margin = rng.random(), round(rng.uniform(0.35, 0.85), 2), 1
    if kind < 0.1:
        ratio = round(rng.uniform(1.2, 2.2), 2)
    elif kind < 0.3:
        ratio, margin = rng.choice([1, 1, 0.95, 1.05]).item(), round(rng.uniform(1.2, 1.8), 2)
        typed["margin"], alpha, sides = margin, alpha / sides, 1
    if kind > 0.8 and "control_median" in typed:
        typed["treatment_median"] = float(f"{time / ratio:.3g}")
        ratio = time / typed["treatment_median"]
    elif kind > 0.8:
        typed["treatment_survival"] = round(100 * control.survival(time) ** ratio, 1)
        ratio = math.log(typed["treatment_survival"] / 100) / math.log(typed["control_survival"] / 100)
    else:
        typed["hazard_ratio"] = ratio
    allocation = rng.choice([1, 1, 1, 2, 1.5, 3, 0.5]).item()
    question |= {"control": control, "hazard_ratio": ratio, "margin": margin, "allocation": allocation}
    question |= {"power": test["power"] / 100, "alpha": alpha / 100, "sides": sides}
    return typed | test | {"unit": unit, "treated_per_control": allocation}, question


def random_study(rng):
    unit = rng.choice(list(UNITS)).item()
    typed, question = random_calendar(rng, UNITS[unit])
    at = float(f"{UNITS[unit] * rng.uniform(4, 12.8):.3g}")
    if rng.random() < 0.3:
        typed["median"] = float(f"{at * rng.uniform(0.3, 3):.3g}")
        survival = sp.Exponential.from_median(typed["median"])
    else:
        typed["survival"] = int(rng.integers(8, 96))
        survival = sp.Exponential.from_survival(typed["survival"] / 100, at=at)
    measure, target = (
        ("se", round(rng.uniform(1.5, 9), 1)) if rng.random() < 0.4 else ("width", int(rng.integers(6, 40)))
    )
    transform = rng.choice(["log-log", "log-log", "plain", "log", "arcsine"]).item()
    typed |= {"unit": unit, "milestone": at, measure: target, "transform": transform}
    return typed, question | {"survival": survival, "at": at, measure: target / 100, "transform": transform}


def planned(planner, question):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return planner(**question), [str(each.message) for each in caught]


def without_what_needs_simulation(text):
    """The text without its sentences on the power and on the true type I error."""
    ours = SIMULATION_BLANK
    librarys = (
        r"(Under these assumptions, the power|The target power|The design was calculated).*?(?= The calculation uses)"
    )
    return re.sub(f"{ours}|{librarys}", "", text)


@pytest.mark.parametrize("first_seed", range(0, 300, 50))
def test_two_arms_agree_with_the_library_on_300_designs(page, first_seed):
    blanks = 0
    for seed in range(first_seed, first_seed + 50):
        typed, question = random_trial(np.random.default_rng([22, seed]))
        found, (plan, warned) = fill(page, "two-arms", typed), planned(sp.plan_power, question)
        assert (found["patients"], found["events"]) == (str(plan.n), str(plan.events)), typed
        cautions, text = " ".join(found["cautions"].values()), plan.summary(unit=typed["unit"])
        for subject in ("large-sample formula is poor", "type I error", "higher hazard"):
            assert subject in cautions or not any(subject in each for each in warned), typed
        assert not warned or cautions, typed
        if re.search(SIMULATION_BLANK, found["text"]):
            blanks += 1
            assert "by simulation" in cautions
            assert without_what_needs_simulation(found["text"]) == without_what_needs_simulation(text)
        else:
            assert found["text"] == text
    assert blanks < 50 / 2


def test_one_arm_agrees_with_the_library_on_300_designs(page):
    for seed in range(300):
        typed, question = random_study(np.random.default_rng([23, seed]))
        found, (plan, warned) = fill(page, "one-arm", typed), planned(sp.plan_precision, question)
        assert found["patients"] == str(plan.n), typed
        assert found["text"] == plan.summary(unit=typed["unit"])
        for subject in ("expected at risk", "see no event"):
            assert (subject in found["cautions"].get("milestone", "")) == (subject in " ".join(warned)), typed


def test_the_power_of_a_given_size_agrees_with_the_library(page):
    for seed in range(80):
        rng = np.random.default_rng([25, seed])
        (typed, question), n = random_trial(rng), int(rng.integers(60, 1500))
        found = fill(page, "two-arms", typed | {"power": "", "patients": n})
        plan, _ = planned(sp.plan_power, question | {"power": None, "n": n})
        assert float(found["power"]) == pytest.approx(100 * plan.power, abs=0.0501), typed
        assert (found["patients"], found["events"]) == (str(n), str(plan.events))
        texts = [found["text"], plan.summary(unit=typed["unit"])]
        if re.search(SIMULATION_BLANK, found["text"]):
            texts = list(map(without_what_needs_simulation, texts))
        assert texts[0] == texts[1]


def test_the_width_of_a_given_size_agrees_with_the_library(page):
    for seed in range(60):
        rng = np.random.default_rng([26, seed])
        (typed, question), n = random_study(rng), int(rng.integers(200, 600))
        found = fill(page, "one-arm", typed | {"width": "", "se": "", "patients": n})
        at, transform, _, _ = (question.pop(name, None) for name in ("at", "transform", "width", "se"))
        with warnings.catch_warnings(action="ignore"):
            projected = sp.Study(**question, n=n).project([at], transform=transform).iloc[0]
        assert float(found["width"]) == pytest.approx(100 * (projected["upper"] - projected["lower"]), abs=0.0501)
        assert found["text"] == "" and f"/ {n}) =" in found["steps"]


def test_the_events_alone_agree_with_the_worksheet(page, capsys):
    doubted = 0
    for seed in range(80):
        typed, _ = random_trial(np.random.default_rng([27, seed]))
        left_out = r"accrual|follow_up|lost" + (r"|^control_" if seed % 2 and "hazard_ratio" in typed else "")
        found = fill(page, "two-arms", {name: value for name, value in typed.items() if not re.search(left_out, name)})
        exec(found["cell"], names := {})
        sheet = names["sheet"]
        assert isinstance(sheet, TwoArmWorksheet) and (found["events"], found["patients"]) == (str(sheet.events), "")
        capsys.readouterr()
        sheet.show_protocol()
        assert capsys.readouterr().out.strip().endswith(found["text"]), typed
        doubted += "may fall well short" in found["text"]
    assert 0 < doubted < 40


# As each trial stated its design; then what it printed, and how near we come. Sources differ in their formulas.
PUBLISHED = {
    "PERSIST": (
        {"control_survival": 60, "treatment_survival": 70, "control_survival_at": 6, "max_follow_up": 6, "power": 90},
        {"patients": 952},
    ),
    "EORTC 40983": ({"hazard_ratio": 0.714}, {"events": 278}),
    "TACT": ({"hazard_ratio": 0.84}, {"events": 1038}),
    "FOLFOX": ({"control_survival": 30, "treatment_survival": 45, "control_survival_at": 24}, {"events": 188}),
    "CONVERT": ({"control_survival": 44, "control_survival_at": 24, "hazard_ratio": 0.7}, {"events": 247}),
}


@pytest.mark.parametrize("trial", PUBLISHED)
def test_a_published_trial_goes_in_as_it_was_stated(page, trial):
    stated, printed = PUBLISHED[trial]
    found = fill(
        page, "two-arms", {"unit": "months", "treated_per_control": 1, "power": 80, "alpha": 5, "sides": 2} | stated
    )
    assert found["cautions"] == {}
    assert {name: int(found[name]) for name in printed} == pytest.approx(printed, rel=0.015)


def test_the_power_by_hand(page):
    """With everyone followed for one median, 50% and 38.44% have events: 88.44 in 200 patients."""
    typed = TRIAL | {"accrual_time": "", "follow_up": "", "max_follow_up": 12, "lost": "", "power": "", "patients": 200}
    z = -math.log(0.7) * math.sqrt(88.44) / 2 - 1.96
    assert (
        f"= 88.4 events.Schoenfeld's formula gives z = |log(0.7)| × √(88.4 / 4) − 1.960 = {z:.3f}"
        in (fill(page, "two-arms", typed)["steps"])
    )


def test_one_arm_needs_no_accrual_if_everyone_is_followed_to_the_milestone(page):
    assert fill(page, "one-arm", STUDY | {"accrual_time": ""})["patients"] == fill(page, "one-arm", STUDY)["patients"]


def test_typing_clears_the_alternative_shows_the_unit_and_the_text_can_be_copied(visit):
    with visit(PAGE, permissions=["clipboard-read", "clipboard-write"]) as page:
        for name, value in {"control_survival": "50", "control_survival_at": "12", "patients": "200"}.items():
            page.fill(f"#two-arms-{name}", value)
        assert [page.input_value(f"#two-arms-{name}") for name in ("control_median", "power")] == ["", ""]
        assert 50 < float(page.inner_text("#two-arms output[name=power]")) < 55  # 128 events: Phi(0.06)
        page.select_option("#two-arms-unit", "weeks")
        assert page.inner_text("label[for=two-arms-lost_by]") == "by this time since entry, weeks"
        page.click("#two-arms [data-part=copy]")
        assert "will randomise 200 patients" in page.evaluate("navigator.clipboard.readText()")


@pytest.mark.parametrize(("form", "random_design"), [("two-arms", random_trial), ("one-arm", random_study)])
def test_the_worksheet_cell_gives_the_same_size(page, form, random_design, monkeypatch):
    monkeypatch.setattr("survplan.pages._output._encoded", lambda figure, dpi: "")  # pictures are slow to make
    for seed in range(12):
        typed, _ = random_design(np.random.default_rng([24, seed]))
        found, names = fill(page, form, typed | {"endpoint": 'a "quoted" \\ name'}), {}
        exec(found["cell"], names)
        assert (names["sheet"].problem, str(names["sheet"].plan.n)) == (None, found["patients"]), found["cell"]


def test_the_forms_open_on_the_usual_levels(visit):
    with visit(PAGE) as page:
        assert page.locator("#two-arms output[name=patients]").inner_text() == "388"  # as in the README
        opening = [page.input_value(f"#{where}") for where in ("two-arms-alpha", "two-arms-sides", "one-arm-transform")]
        assert opening == ["5", "2", "log-log"]
        assert page.locator(".calculator .message:not(:empty)").count() == 0


def test_the_hand_calculation_is_the_lesson_s(page):
    hazard, loss = math.log(2) / 12, -math.log(0.95) / 12
    mu = hazard + loss
    probability = hazard / mu * (1 - (math.exp(-12 * mu) - math.exp(-36 * mu)) / (24 * mu))
    steps = fill(page, "two-arms", TRIAL)["steps"]
    assert "= 246.8 events" in steps and f"= {probability:.4f}" in steps
    hazard = -math.log(0.45) / 12
    inflation = hazard / (hazard + loss) * math.expm1(12 * (hazard + loss)) / math.expm1(12 * hazard)
    assert f"= {inflation:.4f}" in fill(page, "one-arm", STUDY)["steps"]


@pytest.mark.parametrize(
    ("form", "change", "field", "words"),
    [
        ("two-arms", {"control_median": "", "power": "", "patients": 200}, "control_median", "Give the control"),
        ("two-arms", {"patients": 200}, "patients", "one way only"),
        ("two-arms", {"power": "", "patients": 20.5}, "patients", "whole number"),
        ("two-arms", {"accrual_time": ""}, "accrual_time", "Give the accrual"),
        ("two-arms", {"alpha": 0.05}, "alpha", "For 5%, type 5. If you do mean 0.05%"),
        ("two-arms", {"lost": 0.05}, "lost", "For 5%, type 5"),
        ("one-arm", {"survival": 0.6}, "survival", "type 60"),
        ("one-arm", {"width": 0.2}, "width", "type 20"),
        ("two-arms", {"control_median": "12 months"}, "control_median", "plain number"),
        ("two-arms", {"control_median": "0x10"}, "control_median", "plain number"),
        ("two-arms", {"control_median": "1,200"}, "control_median", "thousands"),
        ("two-arms", {"control_median": "1e999"}, "control_median", "1,000,000"),
        ("two-arms", {"control_survival": 70}, "control_survival", "one way only"),
        ("two-arms", {"control_survival_at": 24}, "control_survival_at", "no use"),
        ("two-arms", {"hazard_ratio": 1}, "hazard_ratio", "give a margin"),
        ("two-arms", {"hazard_ratio": -1}, "hazard_ratio", "above 0"),
        ("two-arms", {"hazard_ratio": 1.4, "margin": 1.3}, "hazard_ratio", "worse than the margin"),
        ("two-arms", {"hazard_ratio": 0.99999999}, "hazard_ratio", "feasible"),
        ("two-arms", {"hazard_ratio": "", "treatment_survival": 60}, "treatment_survival", "same time"),
        ("two-arms", {"power": 0.8}, "power", "type 80"),
        ("two-arms", {"power": 100}, "power", "below 100"),
        ("two-arms", {"alpha": 60, "sides": 1, "power": 90}, "alpha", "below 50%"),
        ("two-arms", {"follow_up": ""}, "follow_up", "needs a value"),
        ("two-arms", {"lost_by": ""}, "lost_by", "needs a value"),
        ("one-arm", {"milestone": 36}, "milestone", "No patient is followed"),
        ("one-arm", {"max_follow_up": 6}, "milestone", "longest follow-up"),
        ("one-arm", {"se": 3}, "se", "one way only"),
        ("one-arm", {"survival": 0}, "survival", "percentage"),
    ],
)
def test_bad_input_gets_a_sentence_beside_its_field_and_no_number(page, form, change, field, words):
    sound = TRIAL if form == "two-arms" else STUDY
    before, found = fill(page, form, sound), fill(page, form, sound | change)
    assert words in found["errors"][field]
    assert (found["patients"], found["text"], found["cell"], found["steps"]) == ("", "", "", "")
    assert not re.search(rf"\b{before['patients']}\b|NaN|undefined", found["all"])


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"lost_by": 1}, "lost_by", "every time is in months"),
        ({"power": 20}, "power", "often miss"),
        ({"hazard_ratio": 1.4}, "hazard_ratio", "higher hazard"),
        ({"margin": 1.3}, "hazard_ratio", "set the hazard ratio to 1"),
        ({"margin": 10, "hazard_ratio": 1}, "margin", "not a percentage"),
        ({"margin": 1.3, "hazard_ratio": 1, "alpha": 2.5}, "alpha", "1.25%"),
        (
            {"unit": "years", "control_median": 2, "accrual_time": 3, "follow_up": 2},
            "lost_by",
            "every time is in years",
        ),
        ({"hazard_ratio": 0.4, "treated_per_control": "3:1"}, "treated_per_control", "type I error"),
    ],
)
def test_doubtful_input_gets_its_number_and_a_caution(page, change, field, words):
    found = fill(page, "two-arms", TRIAL | change)
    assert found["patients"] and words in found["cautions"][field]


def test_a_small_percentage_with_its_sign_draws_no_caution(page):
    found = fill(page, "two-arms", TRIAL | {"lost": "0.1%", "lost_by": 1, "alpha": "0.5 %"})
    assert found["patients"] and found["cautions"] == {}


def test_other_ways_of_typing_a_number(page):
    plain = fill(page, "two-arms", TRIAL | {"treated_per_control": 2})["patients"]
    assert (
        fill(page, "two-arms", TRIAL | {"hazard_ratio": " 0,7 ", "power": "80 %", "treated_per_control": "2:1"})[
            "patients"
        ]
        == plain
    )


def test_the_address_holds_both_designs(visit):
    with visit(PAGE, viewport=PHONE) as page:
        page.fill("#two-arms [name=hazard_ratio]", "0.8")
        page.fill("#one-arm [name=se]", "3")
        sizes, address = page.locator("output[name=patients]").all_inner_texts(), page.url
    with visit(PAGE + address[address.index("?") :]) as page:
        assert page.locator("output[name=patients]").all_inner_texts() == sizes and "388" not in sizes


def test_what_comes_in_the_address_stays_text(visit):
    markup = '<img src=x onerror="document.title=1"> {events} $x$'
    with visit(f"{PAGE}?{urlencode({'two-arms.endpoint': markup, 'one-arm.unit': markup})}") as page:
        assert markup in page.locator("#two-arms [data-part=protocol]").inner_text()
        assert page.locator(".calculator img").count() == 0
        assert page.locator("#one-arm-unit-message").inner_text() == "Choose one of the options."


def test_a_design_by_keyboard_on_a_phone_keeps_its_answer_in_view(visit):
    with visit(PAGE, viewport=PHONE, color_scheme="dark") as page:
        page.focus("#two-arms [name=control_median]")
        for _ in range(3):
            page.keyboard.press("Tab")
        page.keyboard.type("0.75")
        page.keyboard.press("Enter")
        answer = page.locator("#two-arms output[name=events]")
        assert int(answer.inner_text()) == pytest.approx(4 * (2.8016 / math.log(0.75)) ** 2, rel=0.01)
        assert 0 < answer.bounding_box()["y"] < PHONE["height"]
