"""The sample size calculator: two forms, and the JavaScript that works them with no Python behind the page.

The scripts are in ``calculator_files``. They take the protocol's sentences from the library's own file.
"""

import json
from collections.abc import Mapping
from html import escape
from importlib.resources import files
from typing import NamedTuple

from survplan._core import checks as check
from survplan._core.intervals import TRANSFORMS
from survplan._core.units import DAYS_IN
from survplan._core.version import __version__
from survplan._planning import thresholds
from survplan._planning.protocol_text import wording
from survplan.pages._output import emit

_SCRIPTS = ("arithmetic.js", "numbers.js", "inputs.js", "working.js", "protocol.js", "page.js")


class _Field(NamedTuple):
    """An input under its worksheet's ``name``, with its opening ``value``. With ``options`` it is a menu.

    The fields of a group that have different ``way`` numbers are alternatives. A label's {unit} follows the menu.
    """

    name: str
    label: str
    value: str = ""
    way: int = 0
    options: Mapping[str, str] | None = None


_STUDY = [
    _Field("endpoint", "Primary endpoint (optional)"),
    _Field("unit", "Unit of time", "months", options={unit: unit for unit in DAYS_IN}),
]
_CALENDAR = {
    "Accrual: a period or a rate": [
        _Field("accrual_time", "Accrual period, {unit}s", "24", 1),
        _Field("accrual_rate", "or patients per {unit}", "", 2),
    ],
    "Follow-up: either or both": [
        _Field("follow_up", "After the last patient enters, {unit}s", "12"),
        _Field("max_follow_up", "Longest for any one patient, {unit}s"),
    ],
    "Loss to follow-up (dropout), if any": [
        _Field("lost", "Percentage lost", "5"),
        _Field("lost_by", "by this time since entry, {unit}s", "12"),
    ],
}
_FORMS = {
    "two-arms": {
        "The trial": _STUDY,
        "The goal: a power to reach, or the power of a given size": [
            _Field("power", "Power, %", "80", 1),
            _Field("patients", "or patients in both arms together", "", 2),
        ],
        "Control: a median or a survival": [
            _Field("control_median", "Median time to the event, {unit}s", "12", 1),
            _Field("control_survival", "or percentage free of the event", "", 2),
            _Field("control_survival_at", "at this time since entry, {unit}s", "", 2),
        ],
        "The effect, given in one way": [
            _Field("hazard_ratio", "Hazard ratio, treatment over control", "0.7", 1),
            _Field("treatment_median", "or median on treatment, {unit}s", "", 2),
            _Field("treatment_survival", "or percentage free on treatment", "", 3),
        ],
        **_CALENDAR,
        "The test": [
            _Field("alpha", "Significance level, %", "5"),
            _Field("sides", "Sides of the test", "2", options={"2": "two-sided", "1": "one-sided"}),
            _Field("treated_per_control", "Patients on treatment per control", "1"),
            _Field("margin", "Non-inferiority margin (optional)"),
        ],
    },
    "one-arm": {
        "The study": _STUDY,
        "The goal: a precision to reach, or the precision of a given size": [
            _Field("width", "Total width of the 95% interval, %", "20", 1),
            _Field("se", "or standard error, %", "", 2),
            _Field("patients", "or number of patients", "", 3),
            _Field("transform", "Scale of the interval", "log-log", options={name: name for name in TRANSFORMS}),
        ],
        "The survival that you expect": [
            _Field("milestone", "Time of the estimate, {unit}s", "12"),
            _Field("survival", "Percentage free of the event by then", "45", 1),
            _Field("median", "or median time to the event, {unit}s", "", 2),
        ],
        **_CALENDAR,
    },
}
_OUTPUTS = {  # each with the words that follow it
    "two-arms": {"patients": " patients", "events": " events", "power": "% power"},
    "one-arm": {"patients": " patients", "width": "% expected width"},
}


def calculator(form: str) -> None:
    """Show a form that finds a sample size, a power or a precision in the reader's browser, for constant hazards.

    Parameters
    ----------
    form : {"two-arms", "one-arm"}
        The first follows `plan_power`, and the second `plan_precision`. A page can have one of each.

    Examples
    --------
    >>> from survplan.pages import calculator
    >>> calculator("two-arms")
    The calculator works in a web page.
    """
    groups = "".join(
        f"<fieldset><legend>{escape(legend)}</legend>{''.join(_field_html(form, field) for field in fields)}</fieldset>"
        for legend, fields in _FORMS[check.choice("form", form, _FORMS)].items()
    )
    answer = "".join(f'<span><output name="{name}"></output>{words}</span> ' for name, words in _OUTPUTS[form].items())
    limits = {name: value for name, value in vars(thresholds).items() if name.isupper()}
    constants = {"FORM_ID": form, "WORDING": wording(), "VERSION": __version__, "DAYS_IN": DAYS_IN, **limits}
    script = "".join(f"const {name} = {json.dumps(value)};\n" for name, value in constants.items())
    script += "\n".join(map(_file, _SCRIPTS))
    html = (
        f'<style>{_file("calculator.css")}</style><form id="{form}" class="survplan calculator" autocomplete="off">'
        f'<div>{groups}<div class="answer" role="status">{answer} '
        '<span data-part="status">The calculator needs JavaScript.</span></div></div>'
        f'{_file("results.html")}</form><script>(() => {{"use strict";\n{script}}})();</script>'
    )
    emit("The calculator works in a web page.", {"text/html": html})


def _field_html(form: str, field: _Field) -> str:
    own_id = f"{form}-{field.name}"
    common = f'id="{own_id}" name="{field.name}" aria-describedby="{own_id}-message"'
    if field.options:
        options = "".join(
            f'<option value="{value}"{" selected" * (value == field.value)}>{text}</option>'
            for value, text in field.options.items()
        )
        control = f"<select {common}>{options}</select>"
    else:  # a text field, since a number field or keypad would not take a % or a ratio such as 2:1
        control = f'<input {common} type="text" value="{field.value}" data-way="{field.way}">'
    message = f'<div id="{own_id}-message" class="message" aria-live="polite"></div>'
    label = escape(field.label).format(unit='<span data-part="unit">month</span>')
    return f'<div><label for="{own_id}">{label}</label>{control}{message}</div>'


def _file(name: str) -> str:
    return (files("survplan.pages") / "calculator_files" / name).read_text(encoding="utf-8")
