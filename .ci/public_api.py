"""Checks the public API, as `cargo doc` shows it, against tests/public-api.txt.

A line that goes missing breaks users' programs. After adding to the API, run this
with --write.
"""

import html
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

DOCS = Path(os.environ.get("CARGO_TARGET_DIR", "target")) / "doc" / "comove"
LISTING = Path("tests/public-api.txt")
HEADER = re.compile(r'<h[34] class="code-header">(.*?)</h[34]>', re.DOTALL)
DECLARATION = re.compile(r'<pre class="rust item-decl">(.*?)</pre>', re.DOTALL)
FIELD = re.compile(r'<span id="(?:structfield|variant)\..*?<code>(.*?)</code>', re.DOTALL)


def plain(markup: str) -> str:
    text = html.unescape(re.sub(r"<[^>]*>", "", markup.replace("<div", " <div")))
    return " ".join(text.split()).replace("( ", "(").replace(", )", ")")


def lines_of(page: Path) -> Iterator[str]:
    text = page.read_text(encoding="utf-8").split('id="blanket-implementations"')[0]
    own, _, automatic = text.partition('id="synthetic-implementations"')
    own, _, traits = own.partition('id="trait-implementations"')
    for declaration in DECLARATION.findall(own):
        yield plain(declaration).split(" {")[0]
    for markup in HEADER.findall(own) + FIELD.findall(own):
        if not plain(markup).startswith("impl"):
            yield plain(markup)
    for markup in HEADER.findall(traits):
        if re.match(r"impl(?! StructuralPartialEq)", plain(markup)):
            yield plain(markup)
    for markup in HEADER.findall(automatic):
        if re.search(r" (Send|Sync) for", plain(markup)):
            yield plain(markup)


def current() -> set[str]:
    lines: set[str] = set()
    for page in DOCS.rglob("*.*.html"):
        folders = page.relative_to(DOCS).parts[:-1]
        path = "::".join([*folders, page.name.split(".")[1]])
        lines.update(f"{path}: {line}" for line in lines_of(page))
    return lines


def main() -> None:
    now = current()
    listed = set(LISTING.read_text(encoding="utf-8").splitlines())
    problems = [f"gone: {line}" for line in sorted(listed - now)]
    if sys.argv[1:] == ["--write"] and not problems:
        LISTING.write_text("".join(f"{line}\n" for line in sorted(now)), encoding="utf-8")
        return
    problems += [f"new: {line}" for line in sorted(now - listed)]
    if problems:
        sys.exit("\n".join([*problems, f"The public API differs from {LISTING}."]))


if __name__ == "__main__":
    main()
