"""The report of what was read."""

import sys
from collections import Counter

import numpy as np
import pandas as pd

from survplan._core.checks import Flags
from survplan._data.reading.cells import Column, fold, tidy


def print_report(frame: pd.DataFrame, status: Column, group: Column | None, unit: str, notes: list[str]) -> None:
    def counted(rows: Flags) -> str:
        return f"{rows.sum():,} ({_listed(status.tally(fold, rows))})" if rows.any() else "0"

    events, times = frame["event"].to_numpy(), frame["time"].to_numpy()
    least, median, most = map(_rounded, (times.min(), np.median(times), times.max()))
    lines = [f"Read {len(frame):,} rows. Events: {counted(events)}. Censored: {counted(~events)}."]
    if "lost" in frame:
        lines.append(f"Of the censored, lost: {frame['lost'].sum():,}.")
    lines.append(f"Times, {unit}: {least} to {most}. Median of the recorded times: {median}.")
    if group is not None:
        lines.append(f"Groups: {_listed(group.tally(tidy))}.")
    console = getattr(sys.stdout, "encoding", None) or "utf-8"  # which may lack the letters of a label
    print("\n".join(lines + notes).encode(console, "backslashreplace").decode(console))


def _rounded(time: float) -> str:
    return f"{time:.4g}" if time < 1000 or time > 1e12 else f"{time:.1f}".removesuffix(".0")


def _listed(counts: Counter[str]) -> str:
    listed = ", ".join(f"{value!r}: {count:,}" for value, count in counts.most_common(12))
    return listed + (f", and {len(counts) - 12:,} more" if len(counts) > 12 else "")
