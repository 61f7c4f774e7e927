"""The datasets shipped with the package."""

from importlib.resources import files

import pandas as pd

from survplan import _checks as check

_UNITS = {
    "aml": "weeks",
    "bladder1": "months",
    "bladder2": "months",
    "colon": "days",
    "freireich": "weeks",
    "lung": "days",
    "ovarian": "days",
    "veteran": "days",
}


def load_dataset(name: str) -> pd.DataFrame:
    """A bundled dataset, as a frame of ``time``, ``event`` and ``group``.

    The names are ``"freireich"``, ``"aml"``, ``"bladder1"``, ``"bladder2"``, ``"colon"``, ``"lung"``,
    ``"ovarian"`` and ``"veteran"``. The frame's ``attrs["unit"]`` is the unit of time. Rows are not
    patients in ``colon`` and the bladder sets. Sources and terms are in the package's ``datasets/README.md``.

    >>> data = sp.load_dataset("freireich")
    >>> len(data), int(data["event"].sum()), data.attrs["unit"]
    (42, 30, 'weeks')
    """
    unit = _UNITS[check.choice("name", name, _UNITS)]
    with (files("survplan") / "datasets" / f"{name}.csv").open("rb") as file:
        frame = pd.read_csv(file, dtype={"time": float, "event": bool, "group": str})
    frame.attrs["unit"] = unit
    return frame
