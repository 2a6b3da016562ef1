"""Times `comove two-sample` beside pycramer on one thread, and measures its memory on two samples of 20,000.

Usage: python benches/two_sample.py target/release/comove    (needs numpy and pycramer)
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# These must be set before numpy is imported.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")

import numpy as np
from numpy.typing import NDArray
from pycramer import cramer_test  # type: ignore[import-untyped]

REPLICATES = 1000


def run_comove(binary: str, samples: NDArray[np.float64]) -> tuple[float, float, float]:
    """The statistic, and the CPU seconds and peak megabytes of the whole process."""
    with tempfile.TemporaryDirectory() as folder:
        files = [str(Path(folder, name)) for name in ("x.csv", "y.csv")]
        for file, sample in zip(files, samples, strict=True):
            np.savetxt(file, sample, delimiter=",", header="a,b,c,d", comments="")
        command = [binary, "two-sample", *files, "--replicates", str(REPLICATES), "--threads", "1", "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            assert process.stdout is not None
            output = process.stdout.read()
            usage = os.wait4(process.pid, 0)[2]
    return json.loads(output)["statistic"], usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    binary, rng = sys.argv[1], np.random.default_rng(1)
    # First, because a child's peak memory counts that of this process when it started.
    _, seconds, megabytes = run_comove(binary, rng.standard_normal((2, 20_000, 4)))
    print(f"20,000 x 4: comove {seconds:.1f} s, {megabytes:.0f} MB")

    samples = rng.standard_normal((2, 1421, 4))
    statistic, ours, _ = run_comove(binary, samples)
    cramer_test(samples[0, :50], samples[1, :50], replicates=20, workers=1)
    start = time.process_time()
    peer = cramer_test(samples[0], samples[1], replicates=REPLICATES, workers=1)
    theirs = time.process_time() - start
    print(f"1,421 x 4: comove {ours:.2f} s, pycramer {theirs:.1f} s, {theirs / ours:.0f} times faster")
    print(f"Statistics: {statistic:.12f} and {peer.statistic:.12f}")


if __name__ == "__main__":
    main()
