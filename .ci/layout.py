"""Checks the layout of src: a folder uses only those above it, and no files import each other in a circle.

A path counts as an import of the file that defines its item, however it is re-exported. Test code is exempt.
"""

import graphlib
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

SOURCE = Path("src")
# Files directly under src serve every folder, so they come before all of these.
ORDER = [
    "storage",
    "numeric",
    "data",
    "read",
    "volatility",
    "family",
    "models",
    "fit",
    "forecast",
    "walk_forward",
    "portfolio",
    "diagnostics",
    "analysis",
    "compare",
    "backtest",
    "export",
    "report",
    "cli",
    "binding",
]
NOISE = re.compile(r'//[^\n]*|r#".*?"#|\'(?:\\.|[^\\\'])\'|"(?:\\.|[^"\\])*"', re.DOTALL)
TESTS = re.compile(r"^#\[(?:test|cfg\(test\))\]\n(?:#.*\n)*(?:[^\n]*;$|(?:.*\n)*?\}$)", re.MULTILINE)
USE = re.compile(r"(pub(?:\([a-z ]+\))? )?\buse ([^;]+);")
INLINE = re.compile(r"\b(?:crate|super)(?:::\w+)+")

Name = tuple[str, ...]


@dataclass
class Module:
    file: Path
    imports: list[Name] = field(default_factory=list)
    aliases: dict[str, Name] = field(default_factory=dict)


def leaves(tree: str) -> Iterator[tuple[str, Name]]:
    """Each name that a `use` tree brings in, with its path."""
    prefixes: list[Name] = [()]
    path: Name = ()
    alias = ""
    for token in re.findall(r"as \w+|\w+|[{},*]", tree + ","):
        if token == "{":
            prefixes.append(prefixes[-1] + path)
            path = ()
        elif token in ",}":
            if path:
                full = prefixes[-1] + (() if path == ("self",) else path)
                yield alias or full[-1], full
            path, alias = (), ""
            if token == "}":
                prefixes.pop()
        elif token.startswith("as "):
            alias = token[3:]
        else:
            path += (token,)


def read_module(file: Path) -> Module:
    code = TESTS.sub("", NOISE.sub('""', file.read_text(encoding="utf-8")))
    module = Module(file)
    for exported, tree in USE.findall(code):
        for name, path in leaves(tree):
            module.aliases[name] = path
            if not exported:
                module.imports.append(path)
    module.imports += [tuple(path.split("::")) for path in INLINE.findall(USE.sub("", code))]
    return module


def name_of(file: Path) -> Name:
    parts = file.relative_to(SOURCE).with_suffix("").parts
    return parts[:-1] if parts[-1] in ("mod", "lib") else parts


def defined_in(modules: dict[Name, Module], here: Name, path: Name) -> Name | None:
    """The module that defines the item at `path`, as seen from `here`. None for an item of another crate."""
    for position, part in enumerate(path):
        if part in ("crate", "super", "self"):
            here = {"crate": (), "super": here[:-1], "self": here}[part]
        elif (*here, part) in modules:
            here = (*here, part)
        elif modules[here].aliases.get(part, (part,))[0] != part:
            return defined_in(modules, here, modules[here].aliases[part] + path[position + 1 :])
        else:
            return here if position else None
    return here


def rank(name: Name) -> int:
    return ORDER.index(name[0]) if name and (SOURCE / name[0]).is_dir() else -1


def problems() -> Iterator[str]:
    folders = {folder.name for folder in SOURCE.iterdir() if folder.is_dir()}
    if unknown := sorted(folders - set(ORDER)):
        sys.exit(f"These folders of src have no place in the order of .ci/layout.py: {', '.join(unknown)}")
    modules = {name_of(file): read_module(file) for file in sorted(SOURCE.rglob("*.rs")) if file.name != "main.rs"}
    graph: dict[Name, set[Name]] = {}
    for name, module in modules.items():
        used = (defined_in(modules, name, path) for path in module.imports)
        graph[name] = {other for other in used if other and other != name}
        for other in sorted(graph[name]):
            if rank(other) > rank(name) >= 0:
                yield f"{module.file} uses {modules[other].file}, which is in a later folder."
    while circle := find_circle(graph):
        yield "These import each other: " + " <- ".join(str(modules[name].file) for name in circle)
        graph[circle[1]].remove(circle[0])


def find_circle(graph: dict[Name, set[Name]]) -> list[Name]:
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return list(error.args[1])
    return []


if __name__ == "__main__":
    sys.exit("\n".join(problems()) or 0)
