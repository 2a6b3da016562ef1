"""Checks an unpacked source archive: it must hold every file that a build reads.

`cargo metadata` does not look for the files of examples and benchmarks, which a build insists on.
"""

import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

INCLUDED = re.compile(r'include_(?:str|bytes)!\("([^"]+)"\)')


def problems(archive: Path) -> Iterator[str]:
    for manifest in sorted(archive.rglob("Cargo.toml")):
        # This reads a manifest as a build does, and compiles nothing.
        command = ["cargo", "fetch", "--locked", "--manifest-path", str(manifest)]
        if (done := subprocess.run(command, capture_output=True, text=True, check=False)).returncode:
            yield done.stderr
    for source in (*Path("src").rglob("*.rs"), *Path("python/src").rglob("*.rs"), *Path("python/comove").glob("*.py*")):
        included = (source.parent / name for name in INCLUDED.findall(source.read_text(encoding="utf-8")))
        yield from (f"The archive lacks {path}." for path in (source, *included) if not (archive / path).exists())


if __name__ == "__main__":
    sys.exit("\n".join(problems(Path(sys.argv[1]))) or 0)
