"""Times comove's reader beside pandas.read_csv on simulated price files.

Run it from the project root, on Linux, with numpy and pandas installed.
"""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

SHAPES = [(2_500, 4), (2_500, 100), (11_500, 100), (115_000, 100)]
RUNS = 7


def write_prices(path: Path, dates: int, series: int) -> None:
    steps = np.random.default_rng(1).normal(0, 0.002, (dates, series))
    days = (np.datetime64("1900-01-01") + np.arange(dates)).astype(str)
    frame = pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), index=days)
    frame.add_prefix("S").to_csv(path, index_label="Date", float_format="%.4f")


def time_comove(program: Path, path: Path) -> float:
    """Seconds from the path to returns, as a fresh process measures them."""
    return float(subprocess.check_output([program, path], text=True).split()[-2])


def peak_megabytes(program: Path, path: Path) -> float:
    """Sampled from outside, since a child's own usage would include this process's memory."""
    peak = 0
    with subprocess.Popen([program, path], stdout=subprocess.DEVNULL) as child:
        while child.poll() is None:
            status = Path(f"/proc/{child.pid}/status").read_text()
            if "VmHWM:" in status:
                peak = int(status.split("VmHWM:")[1].split()[0])
    return peak * 1024 / 1e6


def time_pandas(path: Path) -> tuple[float, float]:
    """Seconds for read_csv alone, and for that and the log returns."""
    started = time.perf_counter()
    frame = pd.read_csv(path)
    read = time.perf_counter()
    100 * np.diff(np.log(frame.iloc[:, 1:].to_numpy()), axis=0)
    return read - started, time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--profile", choices=["release", "dev"], default="release")
    profile = parser.parse_args().profile
    build = ["cargo", "build", "-q", "--example", "read_files", "--profile", profile]
    subprocess.run(build, check=True)
    target = Path(os.environ.get("CARGO_TARGET_DIR", "target"))
    program = target / profile.replace("dev", "debug") / "examples" / "read_files"
    print("| Dates x series | MB | comove, ms | read_csv, ms | with returns, ms | Peak MB |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "prices.csv"
        for dates, series in SHAPES:
            write_prices(path, dates, series)
            runs = [(time_comove(program, path), *time_pandas(path)) for _ in range(RUNS)]
            times = " | ".join(f"{ms:.1f}" for ms in 1000 * np.min(runs, axis=0))
            size, peak = path.stat().st_size / 1e6, peak_megabytes(program, path)
            print(f"| {dates:,} x {series} | {size:.1f} | {times} | {peak:.0f} |")


if __name__ == "__main__":
    main()
