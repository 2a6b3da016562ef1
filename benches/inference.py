"""The coverage of 95% intervals and the size of tests at 5%, on simulations with a known truth.

python benches/inference.py coverage|size|many-series [RUNS [WORD]] prints a table of docs/validation.md. WORD keeps
only the rows whose model holds it.
"""

import itertools
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd

import comove

Values = dict[str, float]

GARCH = {"*.omega": 0.04, "*.alpha": 0.07, "*.beta": 0.89}
GJR = {"*.omega": 0.04, "*.alpha": 0.04, "*.gamma": 0.12, "*.beta": 0.86}
EGARCH = {"*.omega": 0.0, "*.alpha": 0.15, "*.gamma": -0.15, "*.beta": 0.97}
APARCH = {"*.omega": 0.05, "*.alpha": 0.1, "*.gamma": 0.4, "*.beta": 0.86, "*.delta": 1.4}
CGARCH = {"*.omega": 0.015, "*.alpha": 0.12, "*.beta": 0.55, "*.rho": 0.985, "*.phi": 0.05}
SKEWED = {"*.nu": 7.0, "*.skew": -0.3}
ARMA = {"*.mean": 0.05, "*.ar": 0.6, "*.ma": -0.3}
DCC = {"a": 0.04, "b": 0.93}
INTERCEPT = {"C.s1.s1": 0.2, "C.s2.s1": 0.08, "C.s2.s2": 0.18}
DIAGONAL_BEKK = {**INTERCEPT, "*.a": 0.07**0.5, "*.b": 0.89**0.5}
VECH = {f"{symbol}.{pair}": value for symbol, value in [("A", 0.07), ("B", 0.89)] for pair in ["s1.s1", "s2.s2"]}
BEKK = {**INTERCEPT, **{name: value**0.5 for name, value in VECH.items()}}
BEKK |= {"A.s1.s2": 0.1, "A.s2.s1": 0.0, "B.s1.s2": -0.03, "B.s2.s1": 0.0}
VECH |= {"W.s1.s1": 0.04, "W.s2.s1": 0.02, "W.s2.s2": 0.04, "A.s2.s1": 0.05, "B.s2.s1": 0.87}

#: The model, the number of series, and the true parameters.
MODELS: list[tuple[str, int, Values]] = [
    ("ccc", 1, GARCH),
    ("ccc:margins=gjr", 1, GJR),
    ("ccc:margins=egarch", 1, EGARCH),
    ("ccc:margins=aparch", 1, APARCH),
    ("ccc:margins=cgarch", 1, CGARCH),
    ("ccc:margins=gjr,margin-dist=skew-t", 1, GJR | SKEWED),
    ("ccc:margins=egarch,margin-dist=skew-t", 1, EGARCH | SKEWED),
    ("ccc:margins=egarch,mean=arma", 1, EGARCH | ARMA),
    ("ccc:margins=egarch,mean-fit=joint", 1, EGARCH),
    ("ccc:margins=gjr,margin-dist=skew-t,mean=arma,mean-fit=joint", 1, GJR | SKEWED | ARMA),
    ("ccc:mean=var", 2, GARCH | {"rho.s2.s1": 0.4, "var.s1.s2": 0.1}),
    ("dcc", 2, GARCH | DCC),
    ("dcc:margins=gjr,margin-dist=skew-t,copula=t", 2, GJR | SKEWED | DCC | {"nu": 8.0}),
    ("bekk:diagonal,asymmetric", 2, DIAGONAL_BEKK | {"*.b": 0.85**0.5, "*.g": 0.08**0.5}),
    ("bekk", 2, BEKK),
    ("vech", 2, VECH),
]


def truth(model: str, n: int, values: Values) -> comove.Filter:
    """`*.alpha` stands for the alpha of every series."""
    named = {name.replace("*", f"s{i + 1}"): value for name, value in values.items() for i in range(n)}
    return comove.Filter.from_params(model, named, 0.4 + 0.6 * np.eye(n))


def coverage(runs: int, word: str) -> None:
    print("| Model | All intervals | Worst parameter | Its coverage |\n|---|---|---|---|")
    for model, n, values in (row for row in MODELS if word in row[0]):
        true = truth(model, n, values)
        fits = (comove.fit(true.simulate(2500, seed=seed), model) for seed in range(runs))
        distances = pd.DataFrame([(fit.params - true.params).abs() / fit.std_err for fit in fits])
        covered = 100 * (distances < 1.96).sum() / distances.count()
        print(f"| `{model}` | {covered.mean():.1f} | `{covered.idxmin()}` | {covered.min():.1f} |", flush=True)


PValues = Callable[[comove.Fit], Iterable[float]]


def of_diagnosis(name: str) -> PValues:
    seeds = itertools.count()
    return lambda fit: fit.diagnose(replicates=19, lags=1, seed=next(seeds)).tests.loc[name, "p_value"]


def of_description(name: str) -> PValues:
    return lambda fit: comove.describe(fit.residuals(standardized=True)).table[f"{name}.p_value"]


def of_random_walk(name: str) -> PValues:
    return lambda fit: comove.describe(fit.residuals().cumsum()).table[f"{name}.p_value"]


def trials() -> Iterator[tuple[str, comove.Filter, str, PValues]]:
    """The test, the true model, the fitted model, and the p-values of a fit."""
    for tails, shape in [("normal", {}), ("t", {"nu": 6.0})]:
        bekk = truth(f"bekk:diagonal,dist={tails}", 2, DIAGONAL_BEKK | shape)
        dcc = truth(f"dcc:dist={tails}", 2, GARCH | DCC | shape)
        yield "Spillover", bekk, f"bekk:dist={tails}", lambda fit: fit.spillovers()["p_value"]
        yield "Spillover", dcc, "dcc:spillover", lambda fit: fit.spillovers()["p_value"]
        yield "Granger causality", dcc, "ccc:mean=var,mean-p=2", lambda fit: fit.granger_causality()["p_value"]
        yield "Wald, equal betas", dcc, "ccc", lambda fit: [fit.restrict("s1.beta=s2.beta").p_value]
    yield "Spillover", bekk, "bekk", lambda fit: fit.spillovers()["p_value"]
    one = truth("ccc:margin-dist=t", 1, GARCH | {"*.nu": 6.0})
    joint = "ccc:margin-dist=t,mean-fit=joint"
    yield "Wald, no leverage", one, f"{joint},margins=gjr", lambda fit: [fit.restrict("s1.gamma=0").p_value]
    for name, larger in [("no leverage", "margins=gjr"), ("no lags", "mean=ar,mean-p=2")]:
        yield f"Likelihood ratio, {name}", one, f"{joint},{larger}", lambda fit: [fit.against(joint).p_value]
    yield "Sign bias", one, "ccc", of_diagnosis("Sign bias")
    yield "KPSS", one, "ccc", of_description("kpss")
    yield "ADF, on the summed returns", one, "ccc:mean=zero", of_random_walk("adf")
    yield "Phillips-Perron, on the summed returns", one, "ccc:mean=zero", of_random_walk("phillips_perron")


def many_series() -> Iterator[tuple[str, comove.Filter, str, PValues]]:
    true = truth("dcc:dist=t", 30, GARCH | {"a": 0.0, "b": 0.0, "nu": 6.0})
    yield "Baringhaus-Franz, 30 series", true, "ccc:dist=t", of_diagnosis("Baringhaus-Franz")


def size(rows: Iterable[tuple[str, comove.Filter, str, PValues]], runs: int, word: str) -> None:
    print("| Test | True model | Fitted model | Tests made | Size |\n|---|---|---|---|---|")
    for name, true, model, p_values in (row for row in rows if word in row[2]):
        fits = (comove.fit(true.simulate(1000, seed=seed), model) for seed in range(runs))
        made = np.array([p for fit in fits for p in p_values(fit) if p is not None])
        print(f"| {name} | `{true.model}` | `{model}` | {len(made)} | {100 * np.mean(made <= 0.05):.1f} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", comove.ComoveWarning)
    table, runs, word = [*sys.argv[1:], *["coverage", "400", ""][len(sys.argv) - 1 :]]
    if table == "coverage":
        coverage(int(runs), word)
    else:
        size({"size": trials, "many-series": many_series}[table](), int(runs), word)
