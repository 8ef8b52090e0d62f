"""Every example in the README and the manual runs, in an empty folder that holds a copy of examples/.

A page's `python` blocks share one namespace, but one that starts with `# name.py` is saved as that file. Of a `console`
block the lines after `$ ` are run, unless `<!-- setup -->` stands above it: those install, test or benchmark. A block
under `<!-- output -->` must be printed by the page.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from matplotlib.mathtext import MathTextParser

from support import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"(<!-- setup -->\s*)?^( *)```(\w*)[^\n]*\n(.*?)^\2```", re.MULTILINE | re.DOTALL)
OUTPUT = re.compile(r"<!-- output -->\s*^```text\n(.*?)^```", re.MULTILINE | re.DOTALL)
DISPLAYED = re.compile(r"(?<=\n\n)\$\$\n((?:[^-+>#$\n].*\n)+)\$\$(?=\n\n|\n\Z)")
INLINE = re.compile(r"(?<![^\s(])\$(?!\s)([^$\n]+)(?<!\s)\$(?!\w)")
# GitHub reads a formula as Markdown first, and would take these for an escape, emphasis, a cell, a tag or a link.
MARKDOWN = re.compile(r"\\[^A-Za-z]|[*|]|(?<![A-Za-z0-9])_|<[A-Za-z]|\]\(")
# In a process of its own, so that what a page imports or changes stays there.
RUNNER = """
import importlib, json, pathlib, subprocess, sys
namespace = {"__name__": "__main__"}
for kind, name, text in json.load(sys.stdin):
    if kind == "file":
        pathlib.Path(name).write_text(text, encoding="utf-8")
    elif kind == "console":
        subprocess.run(["bash", "-exo", "pipefail", "-c", text], check=True)
    else:
        importlib.invalidate_caches()
        exec(compile(text, name, "exec"), namespace)
"""


def blocks(page):
    """The kind, name and text of what is to be run."""
    source = page.read_text(encoding="utf-8")
    for match in FENCE.finditer(source):
        setup, language, text = match[1], match[3], textwrap.dedent(match[4])
        if language == "console" and not setup:
            yield "console", "", "\n".join(re.findall(r"^\$ ((?:.*\\\n)*.*)", text, re.MULTILINE))
        elif language == "python" and (file := re.match(r"# (\w+\.py)\n", text)):
            yield "file", file[1], text
        elif language == "python":
            yield "python", str(page), "\n" * source.count("\n", 0, match.start(4)) + text


def run(page, folder):
    shutil.copytree(EXAMPLES, folder / "examples", ignore=shutil.ignore_patterns("__pycache__"))
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return subprocess.run(
        [sys.executable, "-c", RUNNER],
        input=json.dumps(list(blocks(page))),
        cwd=folder,
        env={**os.environ, "PATH": path},
        capture_output=True,
        text=True,
    )


def prose(page):
    """The page's text without its code."""
    return re.sub(r"`[^`\n]*`", "code", FENCE.sub("", page.read_text(encoding="utf-8")))


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


@pytest.mark.parametrize("page", [page for page in PAGES if any(blocks(page))], ids=name_of)
def test_the_examples_of_a_page_run(page, tmp_path):
    done = run(page, tmp_path)
    assert done.returncode == 0, done.stderr[-4000:]
    for output in OUTPUT.findall(page.read_text(encoding="utf-8")):
        assert f"\n{output}" in f"\n{done.stdout}"


@pytest.mark.parametrize(
    ("text", "passes"),
    [
        ("```python\nx = 1\n```\n```python\nassert x == 1\n```", True),
        ("```python\n# a.py\nx = 1\n```\n```console\n$ test -f \\\n  a.py\nfalse\n```", True),
        ("<!-- setup -->\n```console\n$ false\n```\n```text\n$ false\n```", True),
        ("```console\n$ false | cat\n$ true\n```", False),
        ("- a list\n  ```python\n  assert False\n  ```", False),
    ],
)
def test_a_page_fails_exactly_when_one_of_its_examples_does(text, passes, tmp_path):
    (tmp_path / "page.md").write_text(text)
    assert (run(tmp_path / "page.md", tmp_path).returncode == 0) == passes


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_of_a_page_lead_to_files(page):
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_formulas_of_a_page_parse_and_avoid_what_github_misreads(page):
    text = prose(page)
    rest = DISPLAYED.sub("", text)
    assert [line for line in INLINE.sub("", rest).splitlines() if "$" in line] == []
    parser = MathTextParser("path")
    for formula in {*DISPLAYED.findall(text), *INLINE.findall(rest)}:
        assert not MARKDOWN.search(formula), formula
        parser.parse(f"${' '.join(formula.split())}$")
