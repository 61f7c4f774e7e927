"""Times survplan beside its peers, after checking that each pair gives the same answer. Run by `make bench`.

It fails only if two programs disagree: times depend on the machine and its load, so they are reported, in Markdown.
The book shows a saved run, book/_measured/speed.txt.
"""

import argparse
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import timeit
import tracemalloc
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import reading
from lifelines import KaplanMeierFitter

import survplan as sp
from survplan._one_arm.simulated_studies import batch_kaplan_meier

HERE = Path(__file__).parent
ARMS = {
    "control": sp.Exponential.from_median(12),
    "hazard_ratio": 0.7,
    "dropout": sp.Exponential.from_survival(0.95, at=12),
    "accrual_time": 24,
    "follow_up": 12,
}
STUDY = {"survival": sp.Exponential(0.35), "dropout": sp.Exponential(0.03), "accrual_time": 4, "follow_up": 5}
THREE_LOOKS = sp.Looks([0.5, 0.75, 1])
TIMES = np.linspace(0.4, 8, 20)
versions = {"survplan": sp.__version__} | {name: version(name) for name in ("numpy", "scipy", "lifelines")}
absent_from_r = set()


def seconds(work, repeats=7):
    return min(timeit.repeat(work, number=1, repeat=repeats))


def in_r(package, *arguments):
    """What peers.R prints for a job, or None if R or the package is absent."""
    probe = ["Rscript", "-e", f"library({package})"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        absent_from_r.add(package)
        return None
    run = subprocess.run(["Rscript", HERE / "peers.R", *arguments], stdout=subprocess.PIPE, text=True, check=True)
    lines = {name: values for name, *values in map(str.split, run.stdout.splitlines())}
    versions[package] = lines.pop("version")[0]
    return {name: np.array(values, dtype=float).squeeze() for name, values in lines.items()}


def row(work, against, ours, theirs, *, as_cost=False, unit="s"):
    """Print how many times as fast ours is; or, ``as_cost``, how many times as much time or memory it takes."""
    if theirs is None:
        print(f"| {work} | {against}: not installed | {ours:.3g} {unit} | | |")
        return
    ratio = f"{ours / theirs:.2f} times as much" if as_cost else f"{theirs / ours:.1f} times as fast"
    print(f"| {work} | {against} | {ours:.3g} {unit} | {theirs:.3g} {unit} | {ratio} |", flush=True)


def trials():
    trial, test = sp.Trial(**ARMS, n=400), {"seed": 1, "alpha": 0.025, "sides": 1}
    for job, work, analyses in [
        ("trials", "Log-rank trials", {"events": 247}),
        ("looks", "With three looks", {"events": 252, "looks": THREE_LOOKS}),
    ]:
        if peer := in_r("rpact", job):
            ours = trial.simulate(**test, **analyses)
            assert abs(ours.power - peer["power"]) < 3 * 2**0.5 * ours.mc_error, "the powers disagree"
            assert abs(ours.duration.mean() - peer["duration"]) < 0.2, "the durations disagree"
        for workers in (1, 2):
            ours = seconds(partial(trial.simulate, **test, **analyses, workers=workers))
            row(f"{work}, {workers} thread{'s' * (workers - 1)}", "rpact", ours, peer and peer["seconds"])


def one_study(rng):
    own, limit = rng.exponential(1 / 0.35, 1000), np.minimum(rng.exponential(1 / 0.03, 1000), rng.uniform(5, 9, 1000))
    return np.minimum(own, limit), own <= limit


def with_lifelines(time, event):
    fit = KaplanMeierFitter().fit(time, event, timeline=TIMES)
    return fit.survival_function_.to_numpy().ravel(), fit._cumulative_sq_.to_numpy().ravel()


def curves():
    rng, study = np.random.default_rng(1), sp.Study(**STUDY, n=1000)
    time, event = one_study(rng)
    [survival], [se], _ = batch_kaplan_meier(time[None].copy(), ~event[None], TIMES)
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame({"time": time, "event": event.astype(int)}).to_csv(f"{folder}/sample.csv", index=False)
        peer = in_r("survival", "survfit", f"{folder}/sample.csv")
    if peer:
        np.testing.assert_allclose([survival, se], [peer["survival"], peer["se"]], rtol=1e-10)
    theirs, greenwood_sum = with_lifelines(time, event)
    np.testing.assert_allclose([survival, se], [theirs, theirs * greenwood_sum**0.5], rtol=1e-10)

    def draws():  # the same generator and chunks as the simulation, so the floor is the real one
        fast = np.random.Generator(np.random.SFC64(1))
        for _ in range(200):
            fast.standard_exponential((50, 1000)), fast.standard_exponential((50, 1000)), fast.random((50, 1000))

    work, ours = "Kaplan-Meier curves", seconds(lambda: study.simulate(TIMES, seed=1))
    floor = seconds(draws)
    row(work, "R's survfit", ours, peer and peer["seconds"])
    row(work, "lifelines", ours, seconds(lambda: [with_lifelines(*one_study(rng)) for _ in range(10_000)], 1))
    row(work, "drawing their random numbers alone", ours, floor, as_cost=True)


def planning():
    peer = in_r("rpact", "size")
    if peer:
        np.testing.assert_allclose(sp.plan_power(**ARMS, method="schoenfeld").n_exact, peer["n"], rtol=1e-6)
        np.testing.assert_allclose(sp.plan_power(**ARMS).n_exact, peer["n"], rtol=0.005)
    row("`plan_power` for size", "rpact", seconds(lambda: sp.plan_power(**ARMS), 20), peer and peer["seconds"])

    def with_futility(**options):  # with the tables that rpact's result holds too
        looks = sp.Looks([0.5, 0.75, 1], futility="obrien-fleming")
        plan = sp.plan_power(**ARMS, looks=looks, alpha=0.025, sides=1, power=0.9, **options)
        return plan.n_exact, plan.analyses, plan.expected

    if peer := in_r("rpact", "futility"):
        np.testing.assert_allclose(with_futility(method="schoenfeld")[0], peer["n"], rtol=1e-4)
    row("With looks and futility", "rpact", seconds(with_futility, 10), peer and peer["seconds"])


def simulations(n, replicates, workers=1):
    options = {"replicates": replicates, "seed": 1, "workers": workers}
    return {
        "Trials": lambda: sp.Trial(**ARMS, n=n).simulate(**options, events=n * 6 // 10),
        "Curves": lambda: sp.Study(**STUDY, n=n).simulate(TIMES, **options),
    }


def scaling():
    base = {name: seconds(work, 5) for name, work in simulations(1000, 5000).items()}
    for more, size in {"replicates": (1000, 50_000), "patients": (10_000, 5000)}.items():
        for name, work in simulations(*size).items():
            row(
                f"{name}, 10x the {more}",
                "our 5,000 studies of 1000 patients",
                seconds(work, 3),
                base[name],
                as_cost=True,
            )


def files():
    for kind in reading.KINDS:
        found = reading.compare(kind, repeats=5)
        row(f"A million rows, {kind}", "`read_csv`", *found["seconds"], as_cost=True)
        row("The same, peak memory", "`read_csv`", *found["megabytes"], as_cost=True, unit="MB")


def book():
    with tempfile.TemporaryDirectory() as folder:
        command = [Path(sys.executable).with_name("survplan"), "book", folder, "--strict"]
        build = partial(subprocess.run, command, check=True, capture_output=True)
        whole = seconds(build, 1)
        page = Path(folder) / "book" / "fei.md"
        page.write_text(page.read_text("utf-8") + "\nOne more sentence.\n", encoding="utf-8")
        edited = seconds(build, 1)
    print(f"\nBuilding a new copy of the whole book took {whole:.0f} s, and again after a prose edit {edited:.0f} s.")


def memory():
    tracemalloc.start()
    for n in (1000, 1_500_000, 3_000_000):
        for work in simulations(n, max(6, 10**7 // n), workers=2).values():
            work()
        sp.Trial(**ARMS, n=n).simulate(replicates=6, seed=1, workers=2, looks=THREE_LOOKS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(f"\nPeak memory in simulations of up to 3,000,000 patients was {peak / 1e6:.0f} MB.")


def processor():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next((line.split(": ")[1] for line in lines if line.startswith("model name")), platform.machine())


TABLE_PARTS = {"trials": trials, "curves": curves, "planning": planning, "scaling": scaling, "files": files}
PARTS = TABLE_PARTS | {"book": book, "memory": memory}


def chosen_parts():
    parser = argparse.ArgumentParser(description="Time survplan beside its peers.")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
    chosen = parser.parse_args().parts or PARTS
    if unknown := [name for name in chosen if name not in PARTS]:
        parser.error(f"no part is called {unknown[0]}: choose from {', '.join(PARTS)}")
    return [name for name in PARTS if name in chosen]  # in this order, so that the table's rows stay together


def main():
    chosen = chosen_parts()
    if any(name in TABLE_PARTS for name in chosen):
        print("| Work | Compared with | Measured | The comparison | Ratio |\n|---|---|--:|--:|--:|")
    for name in chosen:
        PARTS[name]()
    machine = f"{processor()}, {os.cpu_count()} cores, {platform.system()}"
    listed = ", ".join(f"{name} {number}" for name, number in versions.items())
    print(f"\n{machine}; Python {platform.python_version()}, {listed}.")
    if absent_from_r:
        absent = ", ".join(sorted(absent_from_r))
        print(f"\nAbsent R packages: {absent}. On Debian, install r-cran-rpact and r-cran-survival.")


if __name__ == "__main__":
    main()
