"""Lists the JSON keys of every command and the fields of every Python result. Run it to add to released.txt."""

import tempfile
from pathlib import Path

import pandas as pd
from conftest import INDICES, command

import comove

LISTING = Path(__file__).with_name("released.txt")
COMMANDS = [
    "fit --se --annualise --model bekk --columns DAX,SMI --lyapunov --impulse 5",
    "fit --model dcc:margin-dist=t,copula=t --columns DAX,SMI",
    "fit --model ogarch",
    "fit --model multiscale --save model.json",
    "update --from model.json --annualise",
    "forecast --horizon 2 --annualise",
    "weights --current DAX=1 --cost 5 --annualise --model ewma --columns DAX,SMI --path path.csv",
    "weights --risk-free 0.01 --target-return 0.05",
    "hedge --hold DAX --position 1e6 --contract-size CAC=10 --pairs --annualise --path path.csv",
    "hedge --pairs",
    "risk --annualise",
    "risk --positions DAX=1e6",
    "simulate --steps 2",
    "diagnose --model ewma --replicates 19 --annualise",
    "compare --model ewma --model ma --model ma:window=2 --annualise",
    "backtest --model ewma --annualise",
    f"two-sample {INDICES} --replicates 19",
    "track",
    "sv --se --annualise",
]


def keys_of(value, path):
    """Each key of a JSON value, with the keys that lead to it."""
    if isinstance(value, list):
        return {key for item in value if isinstance(item, dict) for key in keys_of(item, path)}
    if not isinstance(value, dict):
        return set()
    return {key for name, item in value.items() for key in {f"{path}.{name}", *keys_of(item, f"{path}.{name}")}}


def json_keys():
    with tempfile.TemporaryDirectory() as folder:
        for line in COMMANDS:
            name, *words = (f"{folder}/{word}" if word in ("model.json", "path.csv") else word for word in line.split())
            yield from keys_of(command(name, INDICES, *words), f"json {name}")


def fields_of(result, path):
    """The figures of a result and the columns of its tables, but for those that are named after the data."""
    figures = {} if isinstance(result, pd.DataFrame) else dict(result)
    tables = {"table": getattr(result, "table", result)} | {key: figures.get(key) for key in ("tests", "descriptions")}
    yield from (f"python {path}.{key}" for key in figures)
    for key, table in tables.items():
        if isinstance(table, pd.DataFrame):
            yield from (f"python {path}.{key}.{column}" for column in [*table.index.names, *table] if column)


def python_fields():
    returns = comove.read(INDICES)
    fit = comove.fit(returns, "dcc")
    results = {
        "weights": fit.weights(current={"DAX": 1}, cost=5, annualise=True, risk_free=0.01, min_return=0.05).details,
        "hedge": fit.hedge("DAX", position=1e6, contract_size={"CAC": 10}, annualise=True),
        "hedge_pairs": fit.hedge_pairs(),
        "risk": fit.risk(positions={"DAX": 1e6}, annualise=True),
        "convergence": fit.convergence,
        "summary": fit.summary(),
        "spillovers": comove.fit(returns.iloc[:, :2], "bekk").spillovers(),
        "diagnose": fit.diagnose(replicates=19),
        "compare": comove.compare(returns, ["ewma", "ma"], annualise=True),
        "backtest": comove.backtest(returns, "ewma", annualise=True),
        "two_sample": comove.two_sample(returns[:50], returns[50:100], replicates=19),
        "stochastic_volatility": comove.stochastic_volatility(returns, std_err=True),
        "track": comove.track(returns).table,
    }
    for path, result in results.items():
        yield from fields_of(result, path)


if __name__ == "__main__":
    known = LISTING.read_text().splitlines() if LISTING.exists() else []
    LISTING.write_text("".join(f"{line}\n" for line in sorted({*known, *json_keys(), *python_fields()})))
