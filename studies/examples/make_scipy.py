"""Writes the results of SciPy in this folder. Those that are kept here came from SciPy 1.17.1."""

import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

HERE = Path(__file__).parent

k = np.arange(81)
portfolio = stats.betabinom(80, 2, 48)
table = pd.DataFrame({"k": k, "pmf": portfolio.pmf(k), "sf": portfolio.sf(k)})
table.to_csv(HERE / "portfolio-scipy.csv", index=False)

k = np.arange(41)
table = pd.DataFrame({"k": k, "pmf": stats.binom.pmf(k, 40, 0.03), "sf": stats.binom.sf(k, 40, 0.03)})
table.to_csv(HERE / "loans-scipy.csv", index=False)
table.to_excel(HERE / "loans-scipy.xlsx", index=False)

# Invented death probabilities, from a Gompertz curve, for one life of each age from 40 to 79.
ages = np.arange(40, 80)
lives = pd.DataFrame({"age": ages, "q": np.round(0.002 * 1.09 ** (ages - 40), 5)})
lives.to_csv(HERE / "lives-table.csv", index=False)
listed = textwrap.indent(textwrap.fill(", ".join(map(str, lives["q"]))), "  ")
(HERE / "lives.toml").write_text(
    '# The deaths among 40 independent lives, each with its own probability.\nlaw = "poisson-binomial"\n'
    f"p = [\n{listed},\n]\n"
)
deaths = stats.poisson_binom(lives["q"].to_numpy())
pd.DataFrame({"k": k, "pmf": deaths.pmf(k), "sf": deaths.sf(k)}).to_csv(HERE / "lives-scipy.csv", index=False)
np.save(HERE / "lives-scipy.npy", deaths.pmf(k))
