"""Checks that plans deliver their power on the 50 designs, with 40,000 trials each. Run by `make power-check`.

It prints Markdown. The book shows a saved run, book/_measured/power.txt.
"""

import sys

from survplan.papers.power import delivered_power

SEED = 1000  # not the planner's own, so that the check is independent of the plan
TARGETS = {
    "asymptotic": ("78% to 82%, mean miss at most 0.6", lambda p, miss: p.between(0.78, 0.82).all() and miss <= 0.6),
    "simulation": ("79.3% to 82%", lambda p, miss: p.between(0.793, 0.82).all()),
}

if __name__ == "__main__":
    print("| Method | Lowest | Highest | Mean miss, points | Target | Result |\n|---|--:|--:|--:|---|---|")
    results = []
    for method, (target, meets) in TARGETS.items():
        power = delivered_power([method], replicates=40_000, seed=SEED)["power"]
        miss = 100 * (power - 0.8).abs().mean()
        results.append(meets(power, miss))
        verdict = "met" if results[-1] else "**missed**"
        print(f"| `{method}` | {power.min():.1%} | {power.max():.1%} | {miss:.2f} | {target} | {verdict} |", flush=True)
    sys.exit(not all(results))
