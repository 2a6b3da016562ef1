"""Use comove from Python through its JSON output. Only the standard library is needed.

Run it from the root of the repository, with comove on the PATH or named by COMOVE:

    cargo build --release
    COMOVE=target/release/comove python examples/call_from_python.py
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

NOT_CONVERGED = 3


def comove(*arguments: str, table: str = "") -> dict[str, Any]:
    """Run one command. `table` is the CSV text for the file `-`."""
    command = [os.environ.get("COMOVE", "comove"), *arguments, "--json"]
    done = subprocess.run(command, input=table, capture_output=True, encoding="utf-8", check=False)
    if done.returncode == NOT_CONVERGED:
        print(done.stderr, file=sys.stderr)
    elif done.returncode != 0:
        raise RuntimeError(done.stderr.strip())
    result: dict[str, Any] = json.loads(done.stdout)
    return result


def main() -> None:
    """Fit once, take one more date without refitting, and choose weights."""
    # With pandas, `frame.to_csv()` gives such text.
    prices = Path("datasets/us_indices_and_oil.csv").read_text(encoding="utf-8")
    header, *history, latest = prices.splitlines(keepends=True)
    # The file's last row has no oil price, so it would give no return.
    while latest.rstrip().endswith(","):
        latest = history.pop()

    with tempfile.TemporaryDirectory() as folder:
        model = str(Path(folder, "model.json"))
        fit = comove("fit", "-", "--save", model, table=header + "".join(history))
        print(f"{fit['model']}: log-likelihood {fit['log_likelihood']:.1f}")

        new = comove("update", "-", "--from", model, "--save", model, table=header + latest)
        print(f"{new['observations']} new date, {new['last_date']}")

        best = comove("weights", "--from", model, "--long-only")
        for name, weight in zip(best["series"], best["weights"], strict=True):
            print(f"{name:8}{weight:7.1%}")


if __name__ == "__main__":
    main()
