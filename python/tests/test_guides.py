"""The commands and the Python of the guides run as they are printed."""

import os
import shutil
import subprocess
import sys

import pytest
from conftest import ROOT

GUIDES = sorted((ROOT / "docs" / "guides").glob("*.md"))


def blocks(page):
    """The kind, the file name and the text of each block of code."""
    for block in page.read_text().split("```")[1::2]:
        heading, _, body = block.partition("\n")
        kind, _, name = heading.partition(" ")
        yield kind, name, body


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A folder with the bundled data, in which `comove` is this package's command."""
    shutil.copytree(ROOT / "datasets", tmp_path / "datasets")
    command = tmp_path / "comove"
    command.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m comove "$@"\n')
    command.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", GUIDES, ids=lambda page: page.stem)
def test_a_guide_runs_and_prints_what_it_shows(page, folder):
    names, printed, runs = {}, "", 0
    for kind, name, body in blocks(page):
        if name:
            (folder / name).write_text(body)
        elif kind == "sh":
            done = subprocess.run(["sh", "-ec", body], capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            printed, runs = done.stdout, runs + 1
        elif kind == "python":
            exec(body, names)
        elif kind == "text":
            assert [line for line in body.splitlines() if line not in printed] == []
    assert runs > 0


def test_cvxpy_takes_the_model_as_the_manual_shows(folder):
    names = {}
    exec(next(body for kind, _, body in blocks(ROOT / "docs" / "trading.md") if kind == "python"), names)
    least = names["fit"].weights(long_only=True, horizon=21).variance
    assert least < names["full"].value < 1.2 * least
