"""Times comove beside the Python peers, and prints Markdown. Run it through benches/run.

comove is timed as a whole process, from its start to its exit, reading the file and
printing JSON. A peer is timed on its fit call alone. Both take their fastest repeat.
Peak memory needs GNU time.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

RELEASE = Path(os.environ.get("CARGO_TARGET_DIR", "target")) / "release"
COMOVE, CALLS = str(RELEASE / "comove-installed"), str(RELEASE / "examples" / "time_calls")
INDICES = Path("datasets/eu_stock_markets.csv")
RATES = Path("datasets/ecb_exchange_rates.csv")
DOW = Path("datasets/dow_jones_30.csv")
DCC_PEERS = ["multigarch:full", "multiarch:dcc", "scivol:dcc"]
# A command is repeated until this many seconds are spent, and ten times if it is shorter than that.
BUDGET = 1.5


@dataclass
class Result:
    seconds: float
    log_likelihood: float | None = None
    megabytes: float | None = None

    def cells(self) -> str:
        value = "" if self.log_likelihood is None else f"{self.log_likelihood:.2f}"
        memory = "" if self.megabytes is None else f"{self.megabytes:.0f}"
        digits = 2 if self.seconds < 0.01 else 1 if self.seconds < 0.1 else 0
        return f"{1000 * self.seconds:,.{digits}f} | {value} | {memory}"


def observed(command: Sequence[str]) -> tuple[str, float | None]:
    """The output of a command, and its peak memory in megabytes."""
    timer = shutil.which("time") if sys.platform == "linux" else None
    prefix = [timer, "-f", "%M"] if timer else []
    done = subprocess.run([*prefix, *command], capture_output=True, text=True, check=False)
    # A search that did not converge, as that of a full VECH does not, exits with 3.
    if done.returncode not in (0, 3):
        sys.exit(f"{' '.join(command)} failed:\n{done.stderr}")
    return done.stdout, int(done.stderr.split()[-1]) * 1024 / 1e6 if timer else None


def ours(*arguments: str | Path, threads: int = 1) -> Result:
    command = [COMOVE, *map(str, arguments), "--json", "--threads", str(threads)]
    started = time.perf_counter()
    output, megabytes = observed(command)
    times = [time.perf_counter() - started]
    quiet = [(os.POSIX_SPAWN_OPEN, fd, os.devnull, os.O_WRONLY, 0) for fd in (1, 2)]
    while sum(times) < BUDGET or (len(times) < 10 and times[0] < BUDGET):
        started = time.perf_counter()
        os.waitpid(os.posix_spawn(COMOVE, command, {}, file_actions=quiet), 0)
        times.append(time.perf_counter() - started)
    return Result(min(times), json.loads(output).get("log_likelihood"), megabytes)


def our_call(job: str, path: Path, threads: int = 1) -> Result:
    """One call of the library, timed as a peer's is."""
    output, megabytes = observed(["env", f"RAYON_NUM_THREADS={threads}", CALLS, job, str(path)])
    return Result(float(output), megabytes=megabytes)


def theirs(peer: str, path: Path, patience: float, threads: int) -> Result:
    output, megabytes = observed([sys.executable, "benches/peer_call.py", peer, str(path), str(patience), str(threads)])
    return Result(**json.loads(output.splitlines()[-1]), megabytes=megabytes)


def row(job: str, path: Path, own: Result, peers: Sequence[str] = (), threads: int = 1) -> None:
    """One line of the table, with the fastest of the peers."""
    dates, series = pd.read_csv(path).select_dtypes("number").dropna().shape
    line = f"| {job} | {series} x {dates - 1:,} | {own.cells()} |"
    results: list[tuple[Result, str]] = []
    for peer in peers:
        patience = min((result.seconds for result, _ in results), default=3600)
        results.append((theirs(peer, path, patience, threads), peer))
    if not results:
        print(line + " | | | | |", flush=True)
        return
    best, name = min(results, key=lambda result: result[0].seconds)
    print(f"{line} {name} | {best.cells()} | {best.seconds / own.seconds:.1f} |", flush=True)


def fit(model: str, path: Path, peers: Sequence[str] = (), threads: int = 1) -> None:
    job = f"`{model}`" + (f", {threads} threads" if threads > 1 else "")
    row(job, path, ours("fit", path, "--model", model, threads=threads), peers, threads)


def simulated(folder: Path, series: int, dates: int = 2500) -> Path:
    """Prices from a DCC model, which comove itself simulates."""
    path = folder / f"{series}x{dates}.csv"
    if not path.exists():
        with path.open("w") as file:
            subprocess.run([CALLS, "prices", str(series), str(dates)], stdout=file, check=True)
    return path


def multiscale(folder: Path) -> None:
    for series in [30, 300]:
        path = simulated(folder, series)
        row("`weights`, `multiscale`", path, ours("weights", path, "--model", "multiscale"), ["squeeze_kernel"])
    wide, first, saved = pd.read_csv(simulated(folder, 5000, 40)).copy(), folder / "first.csv", folder / "model.json"
    wide.insert(0, "Date", pd.bdate_range("2020-01-01", periods=len(wide)))
    wide.iloc[:-1].to_csv(first, index=False)
    wide.to_csv(folder / "all.csv", index=False)
    observed([COMOVE, "fit", str(first), "--model", "multiscale", "--save", str(saved)])
    started = time.perf_counter()
    update = [COMOVE, "update", folder / "all.csv", "--from", saved, "--save", saved, "--threads", 1]
    megabytes = observed([str(word) for word in update])[1]
    own = Result(time.perf_counter() - started, megabytes=megabytes)
    print(f"| `update --save`, `multiscale` | 5000 x 1 | {own.cells()} |" + " |" * 5)


def python(folder: Path) -> None:
    path = simulated(folder, 4)
    row('`comove.fit(x, "dcc")` in Python', path, theirs("comove:dcc", path, 3600, 1), ["multigarch:full"])


def dcc(folder: Path) -> None:
    for path in [INDICES, simulated(folder, 4), DOW, simulated(folder, 100)]:
        fit("dcc", path, DCC_PEERS)
    fit("dcc", simulated(folder, 100), threads=2)
    fit("ccc", DOW)
    fit("ewma", DOW)


def composite(folder: Path) -> None:
    for series in [100, 500]:
        path = simulated(folder, series)
        own = ours("weights", path, "--model", "dcc:likelihood=composite")
        row("`weights`, composite `dcc`", path, own, ["multigarch:cl"])
    fit("dcc", simulated(folder, 1000))


def bekk(folder: Path) -> None:
    fit("bekk:scalar,targeted", INDICES, ["pymgarch:scalar"])
    for model in ["bekk:diagonal,targeted", "bekk"]:
        fit(model, INDICES, ["pymgarch:diagonal"])
    for path in [RATES, simulated(folder, 10), simulated(folder, 4), simulated(folder, 4, 25000)]:
        fit("bekk", path)
    fit("bekk:diagonal", DOW, ["multigarch:full"])
    for model, path in [("vech", INDICES), ("vech", RATES), ("vech:full", INDICES)]:
        fit(model, path)


def orthogonal(folder: Path) -> None:
    for path in [INDICES, DOW]:
        fit("ogarch", path)
        fit("gogarch:method=ica", path, ["multiarch:gogarch"])
    fit("gogarch", INDICES)
    fit("ldl", INDICES, ["multigarch:full"])
    fit("ldl", DOW, ["multigarch:full"])
    fit("ldl", simulated(folder, 30), ["multigarch:full"])
    fit("ldl", DOW, threads=2)


def margins(folder: Path) -> None:
    path = folder / "one.csv"
    pd.read_csv("datasets/us_indices_and_oil.csv")[["SP500"]].to_csv(path, index=False)
    for model, peer in [
        ("ccc", "garch"),
        ("ccc:margins=egarch", "egarch"),
        ("ccc:margins=aparch", "aparch"),
        ("ccc:margin-dist=t", "t"),
        ("ccc:margins=gjr,margin-dist=skew-t", "gjr-skew-t"),
    ]:
        row(f"`{model}`, call alone", path, our_call(model, path), [f"arch:{peer}"])
    fit("dcc:margins=egarch,margin-dist=skew-t,copula=t", DOW)


def others(folder: Path) -> None:
    path = folder / "one.csv"
    pd.read_csv("datasets/us_indices_and_oil.csv")[["SP500"]].to_csv(path, index=False)
    row("`sw-rpem` pass, call alone", path, our_call("track", path), ["scivol:garch"])
    path = simulated(folder, 4, 2842)
    x = 100 * np.diff(np.log(pd.read_csv(path).to_numpy()), axis=0)
    halves = [folder / "first.csv", folder / "second.csv"]
    for half, rows in zip(halves, np.array_split(x, 2), strict=True):
        pd.DataFrame(rows, columns=list("ABCD")).to_csv(half, index=False)
    row("`two-sample`", path, ours("two-sample", *halves, "--replicates", "1000"), ["pycramer"])
    for half, rows in zip(halves, np.random.default_rng(1).normal(size=(2, 20_000, 4)), strict=True):
        pd.DataFrame(rows, columns=list("ABCD")).to_csv(half, index=False)
    print(f"| `two-sample` | 4 x 40,000 | {ours('two-sample', *halves).cells()} |" + " |" * 5)


def reading(folder: Path) -> None:
    for dates, series in [(2_500, 4), (11_500, 100), (115_000, 100)]:
        path, steps = folder / "dated.csv", np.random.default_rng(1).normal(0, 0.002, (dates, series))
        days = (np.datetime64("1900-01-01") + np.arange(dates)).astype(str)
        frame = pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), index=days).add_prefix("S")
        frame.to_csv(path, index_label="Date", float_format="%.4f")
        row(f"Reading {path.stat().st_size / 1e6:.1f} MB, call alone", path, our_call("read", path), ["pandas"])
    row("The same, 2 threads", path, our_call("read", path, threads=2), ["pandas"], threads=2)


SECTIONS: list[Callable[[Path], None]] = [
    multiscale,
    python,
    dcc,
    composite,
    bekk,
    orthogonal,
    margins,
    others,
    reading,
]


def main() -> None:
    for pool in ["OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON"]:
        os.environ[f"{pool}_NUM_THREADS"] = "1"
    # A copy, as an installation makes, starts sooner than the file that the linker has just written page by page.
    shutil.copy(RELEASE / "comove", COMOVE)
    by_name = {section.__name__: section for section in SECTIONS}
    if not set(sys.argv[1:]) <= set(by_name):
        sys.exit(f"choose from {', '.join(by_name)}")
    names = "Job|Series x dates|ms|Log-likelihood|MB|Peer|ms|Log-likelihood|MB|Ratio"
    print("| " + names.replace("|", " | ") + " |\n" + "|---" * 10 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or by_name:
            by_name[name](Path(folder))
    print("\n" + observed([CALLS, "peak"])[0])


if __name__ == "__main__":
    main()
