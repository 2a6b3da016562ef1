"""The tables of an applied paper, as LaTeX: python examples/paper_tables.py [FOLDER [PRICES.csv]]

It writes one file for each table, and paper.tex, which holds them all. Compile that with pdflatex.
"""

import sys
from pathlib import Path

import comove

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "paper")
prices = sys.argv[2] if len(sys.argv) > 2 else Path(__file__).parents[1] / "datasets" / "us_indices_and_oil.csv"
returns = comove.read(prices, gaps="drop")
folder.mkdir(exist_ok=True)

model = "dcc:margins=best,mean=ar,mean-fit=joint,copula=t"
dcc = comove.fit(returns, model)
bekk = comove.fit(returns, "bekk:mean=var,dist=t")
chosen = ", ".join(f"{row.equation} with {row.distribution} shocks" for row in dcc.margins.itertuples())

tables = {
    "summary": ("Summary statistics", comove.describe(returns).to_latex()),
    "dcc": (f"DCC with a t copula. The margins are, in order, {chosen}", dcc.to_latex()),
    "bekk": ("VAR-BEKK", bekk.to_latex()),
    "granger": ("Granger causality in the mean", bekk.to_latex("granger_causality")),
    "spillovers": ("Volatility spillovers", bekk.to_latex("spillovers")),
    "hedges": ("Hedge ratios and portfolio weights, from the DCC", dcc.to_latex("hedge_pairs")),
    "connectedness": ("Connectedness of returns", comove.connectedness(returns).to_latex()),
    "time-varying": ("Average connectedness of a TVP-VAR", comove.connectedness(returns, time_varying=True).to_latex()),
}
pages = [
    r"\documentclass{article}",
    r"\addtolength{\textwidth}{3cm}\addtolength{\hoffset}{-1.5cm}",
    r"\begin{document}",
]
for name, (caption, table) in tables.items():
    (folder / f"{name}.tex").write_text(table, encoding="utf-8")
    pages.append(rf"\begin{{table}}[p]\centering\small\caption{{{caption}}}\input{{{name}}}\end{{table}}")
(folder / "paper.tex").write_text("\n".join([*pages, r"\end{document}", ""]), encoding="utf-8")

print(bekk.against("bekk:diagonal,mean=var,dist=t"))
print(f"{len(tables)} tables are in {folder / 'paper.tex'}.")
