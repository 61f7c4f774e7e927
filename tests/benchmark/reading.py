"""Times read_survival beside pandas.read_csv on a large CSV, after checking that both give the same answer.

Each read runs in a new process, so that its peak memory is its own. Run this file to print the figures.
"""

import contextlib
import io
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import survplan as sp

KINDS = ("whole-number times", "continuous times", "ISO dates")


def write_sample(path, kind, rows):
    rng = np.random.default_rng(1)
    days = rng.exponential(400, rows)
    entry = np.datetime64("2015-01-01") + rng.integers(0, 1500, rows)
    timing = {
        "whole-number times": {"time": days.astype(int)},
        "continuous times": {"time": days},
        "ISO dates": {"start": entry, "end": entry + days.astype(int)},
    }
    columns = {
        "id": np.arange(1, rows + 1),
        "arm": rng.choice(["Control", "Treatment"], rows),
        "age": rng.integers(30, 90, rows),
        "sex": rng.choice(["F", "M"], rows),
        "weight": rng.normal(75, 12, rows).round(1),
        **timing[kind],
        "status": rng.choice(["dead", "alive"], rows),
    }
    pd.DataFrame(columns).to_csv(path, index=False)


def ours(path, kind):
    timing = {"start": "start", "end": "end"} if kind == "ISO dates" else {}
    with contextlib.redirect_stdout(io.StringIO()):
        return sp.read_survival(path, **timing, event="status", event_value="dead", group="arm")


def theirs(path, kind):
    """The bare call, which leaves dates as text and statuses as words."""
    return pd.read_csv(path)


def check_same_answer(path, kind):
    mine, plain = ours(path, kind), theirs(path, kind)
    if kind == "ISO dates":
        plain["time"] = (pd.to_datetime(plain["end"]) - pd.to_datetime(plain["start"])).dt.days
    np.testing.assert_allclose(mine["time"], plain["time"], rtol=1e-11)
    assert mine["event"].equals(plain["status"] == "dead") and mine["group"].equals(plain["arm"])


def peak_megabytes():
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage starts from the parent's peak
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure_here(reader, path, kind):
    """Seconds, and the megabytes by which the read raises this process's peak."""
    before, started = peak_megabytes(), time.perf_counter()
    {"ours": ours, "theirs": theirs}[reader](path, kind)
    return time.perf_counter() - started, peak_megabytes() - before


def compare(kind, rows=1_000_000, repeats=3):
    """{"seconds": (ours, theirs), "megabytes": (ours, theirs)} for one of KINDS, each the best of the repeats."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sample.csv")
        write_sample(path, kind, rows)
        check_same_answer(path, kind)
        runs = [
            [json.loads(subprocess.check_output([sys.executable, __file__, reader, path, kind])) for reader in pair]
            for pair in [("ours", "theirs")] * repeats
        ]
    seconds, megabytes = np.min(runs, axis=0).T.tolist()
    return {"seconds": tuple(seconds), "megabytes": tuple(megabytes)}


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(measure_here(*sys.argv[1:])))
    else:
        for kind in KINDS:
            for what, (mine, plain) in compare(kind).items():
                print(f"{kind}, {what}: {mine:.3g} against {plain:.3g}, or {mine / plain:.2f} times", flush=True)
