"""Record the verdicts of the built book, after a deliberate change. Run by `make verdicts`; review the diff."""

from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[1]

if __name__ == "__main__":
    for paper, rows in pd.read_csv(ROOT / "_build/html/ledger.csv").groupby("paper"):
        rows[["item", "cell", "verdict"]].to_csv(ROOT / f"survplan/papers/verdicts/{paper}.csv", index=False)
