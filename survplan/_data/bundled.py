"""The datasets shipped with the package."""

from importlib.resources import files

import pandas as pd

from survplan._core import checks as check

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
    """A bundled dataset. Sources and terms are in the package's ``datasets/README.md``.

    Parameters
    ----------
    name : str
        ``"freireich"``, ``"aml"``, ``"bladder1"``, ``"bladder2"``, ``"colon"``, ``"lung"``, ``"ovarian"`` or
        ``"veteran"``. Rows are not patients in ``colon`` and the bladder sets.

    Returns
    -------
    DataFrame
        ``time``, ``event`` and ``group``. Its ``attrs["unit"]`` is the unit of time.

    Examples
    --------
    >>> data = sp.load_dataset("freireich")
    >>> len(data), int(data["event"].sum()), data.attrs["unit"]
    (42, 30, 'weeks')
    """
    unit = _UNITS[check.choice("name", name, _UNITS)]
    with (files("survplan") / "datasets" / f"{name}.csv").open("rb") as file:
        frame = pd.read_csv(file, dtype={"time": float, "event": bool, "group": str})
    frame.attrs["unit"] = unit
    return frame
