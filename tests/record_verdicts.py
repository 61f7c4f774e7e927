"""Record the verdicts of the built book, after a deliberate change. Run by `make verdicts`; review the diff."""

import sys
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[1]

if __name__ == "__main__":
    [ledger] = sys.argv[1:] or [ROOT / "_build/html/ledger.csv"]
    for paper, rows in pd.read_csv(ledger).groupby("paper"):
        rows[["item", "cell", "verdict", "check"]].to_csv(ROOT / f"survplan/papers/verdicts/{paper}.csv", index=False)
