"""Times survplan beside its peers, after checking that each pair gives the same answer. Run by `make bench`.

It prints Markdown, and fails if a standard below is missed. The book shows a saved run, book/_measured/speed.txt.
"""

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
versions = {name: version(name) for name in ("survplan", "numpy", "scipy", "lifelines")}
missed = []


def seconds(work, repeats=7):
    return min(timeit.repeat(work, number=1, repeat=repeats))


def in_r(package, *arguments):
    """What peers.R prints for a job, or None if R or the package is absent."""
    probe = ["Rscript", "-e", f"library({package})"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        return None
    run = subprocess.run(["Rscript", HERE / "peers.R", *arguments], stdout=subprocess.PIPE, text=True, check=True)
    lines = {name: values for name, *values in map(str.split, run.stdout.splitlines())}
    versions[package] = lines.pop("version")[0]
    return {name: np.array(values, dtype=float).squeeze() for name, values in lines.items()}


def require(what, met):
    if not met:
        missed.append(what)


def row(work, against, ours, theirs, standard, *, at_most=False, unit="s"):
    """Ours must be ``standard`` times as fast; or ``at_most`` that many times as large."""
    if theirs is None:
        return print(f"| {work} | {against}: not installed | {ours:.3g} {unit} | | |")
    ratio = ours / theirs if at_most else theirs / ours
    require(f"{work} against {against}", ratio <= standard if at_most else ratio >= standard)
    words = f"{ratio:.2f} times as much" if at_most else f"{ratio:.1f} times as fast"
    return print(f"| {work} | {against} | {ours:.3g} {unit} | {theirs:.3g} {unit} | {words} |", flush=True)


def trials():
    trial, test = sp.Trial(**ARMS, n=400), {"seed": 1, "alpha": 0.025, "sides": 1}
    for job, work, analyses, standards in [
        ("trials", "Log-rank trials", {"events": 247}, (6, 10)),
        ("looks", "With three looks", {"events": 252, "looks": THREE_LOOKS}, (8, 14)),
    ]:
        if peer := in_r("rpact", job):
            ours = trial.simulate(**test, **analyses)
            assert abs(ours.power - peer["power"]) < 3 * 2**0.5 * ours.mc_error, "the powers disagree"
            assert abs(ours.duration.mean() - peer["duration"]) < 0.2, "the durations disagree"
        for workers, standard in zip((1, 2), standards, strict=True):
            ours = seconds(partial(trial.simulate, **test, **analyses, workers=workers))
            row(f"{work}, {workers} thread{'s' * (workers - 1)}", "rpact", ours, peer and peer["seconds"], standard)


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
    row(work, "R's survfit", ours, peer and peer["seconds"], 50)
    row(work, "lifelines", ours, seconds(lambda: [with_lifelines(*one_study(rng)) for _ in range(10_000)], 1), 150)
    row(work, "its random numbers", ours, floor, 2.5, at_most=True)


def planning():
    peer = in_r("rpact", "size")
    if peer:
        np.testing.assert_allclose(sp.plan_power(**ARMS, method="schoenfeld").n_exact, peer["n"], rtol=1e-6)
        np.testing.assert_allclose(sp.plan_power(**ARMS).n_exact, peer["n"], rtol=0.005)
    row("`plan_power` for size", "rpact", seconds(lambda: sp.plan_power(**ARMS), 20), peer and peer["seconds"], 5)

    def with_futility(**options):  # with the tables that rpact's result holds too
        looks = sp.Looks([0.5, 0.75, 1], futility="obrien-fleming")
        plan = sp.plan_power(**ARMS, looks=looks, alpha=0.025, sides=1, power=0.9, **options)
        return plan.n_exact, plan.analyses, plan.expected

    if peer := in_r("rpact", "futility"):
        np.testing.assert_allclose(with_futility(method="schoenfeld")[0], peer["n"], rtol=1e-4)
    row("With looks and futility", "rpact", seconds(with_futility, 10), peer and peer["seconds"], 2)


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
            row(f"{name}, 10x the {more}", "5000 of n = 1000", seconds(work, 3), base[name], 12, at_most=True)


def files():
    for kind in reading.KINDS:
        found = reading.compare(kind, repeats=5)
        row(f"A million rows, {kind}", "`read_csv`", *found["seconds"], 4, at_most=True)
        row("The same, peak memory", "`read_csv`", *found["megabytes"], 2, at_most=True, unit="MB")


def book():
    with tempfile.TemporaryDirectory() as folder:
        command = [Path(sys.executable).with_name("survplan"), "book", folder, "--strict"]
        build = partial(subprocess.run, command, check=True, capture_output=True)
        whole = seconds(build, 1)
        page = Path(folder) / "book" / "fei.md"
        page.write_text(page.read_text("utf-8") + "\nOne more sentence.\n", encoding="utf-8")
        edited = seconds(build, 1)
    print(f"\nBuilding a new copy of the whole book took {whole:.0f} s, and again after a prose edit {edited:.0f} s.")
    require("the book's build", whole <= 90)
    require("a prose edit", edited < whole / 5)


def peak_memory():
    tracemalloc.start()
    for n in (1000, 1_500_000, 3_000_000):
        for work in simulations(n, max(6, 10**7 // n), workers=2).values():
            work()
        sp.Trial(**ARMS, n=n).simulate(replicates=6, seed=1, workers=2, looks=THREE_LOOKS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def processor():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next((line.split(": ")[1] for line in lines if line.startswith("model name")), platform.machine())


if __name__ == "__main__":
    print("| Work | Against | Ours | Theirs | Ratio |\n|---|---|--:|--:|--:|")
    for part in (trials, curves, planning, scaling, files):
        part()
    book()
    print(f"Peak memory in simulations of up to 3,000,000 patients was {(peak := peak_memory()):.0f} MB.")
    require("peak memory", peak <= 300)
    listed = ", ".join(f"{name} {number}" for name, number in versions.items())
    print(
        f"\n{processor()}, {os.cpu_count()} cores, {platform.system()}; Python {platform.python_version()}, {listed}."
    )
    if absent := {"rpact", "survival"} - set(versions):
        print(f"\nAbsent R packages: {', '.join(sorted(absent))}. On Debian, install r-cran-rpact and r-cran-survival.")
    if missed:
        sys.exit(f"Below the standard: {'; '.join(missed)}")
