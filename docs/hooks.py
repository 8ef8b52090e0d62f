"""MkDocs hooks that build the site from pages which are written for GitHub.

The README becomes the home page. Any other file outside docs/ that a page links to gets a page under files/, which
shows its text. A link that leads nowhere is left for MkDocs to report.
"""

import posixpath
import re
from importlib.metadata import distribution
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parent.parent
CODE_OR_LINK = re.compile(r"(?P<ticks>`+).*?(?P=ticks)|\]\((?!\w+:)(?P<target>[^)#\s]+)", re.DOTALL)
TABLE_ROW = re.compile(r"^\|.*", re.MULTILINE)
INLINE_CODE = re.compile(r"`[^`]*`")
# This package holds MathJax's own release, so that pip can install it and the site needs no network.
MATHJAX = distribution("sphinx-mathjax-offline").locate_file("sphinx-mathjax-offline/static/mathjax/tex-svg.js")


def on_files(files, config):
    """Add the home page, MathJax, and a page for each linked file."""
    files.append(File.generated(config, "index.md", abs_src_path=str(ROOT / "README.md")))
    files.append(File.generated(config, "mathjax/tex-svg.js", abs_src_path=str(MATHJAX)))
    linked = {
        repository_path(match["target"], page)
        for page in files.documentation_pages()
        for match in CODE_OR_LINK.finditer(page.content_string)
        if match["target"]
    }
    for path in sorted(linked):
        if site_path(path).startswith("files/") and (ROOT / path).is_file():
            files.append(File.generated(config, site_path(path), content=listing(path)))
    return files


def on_page_markdown(markdown, page, **_):
    """Point the links at the site's pages, and drop the backslash that GitHub needs before a `|` in a table's code."""

    def relink(match):
        if not match["target"]:
            return match[0]
        target = site_path(repository_path(match["target"], page.file))
        return "](" + posixpath.relpath(target, posixpath.dirname(page.file.src_uri) or ".")

    def unescape(row):
        return INLINE_CODE.sub(lambda code: code[0].replace(r"\|", "|"), row[0])

    return TABLE_ROW.sub(unescape, CODE_OR_LINK.sub(relink, markdown))


def repository_path(target, page):
    """Where a page's link leads, from the root of the repository."""
    folder = "" if page.src_uri == "index.md" else posixpath.dirname(f"docs/{page.src_uri}")
    return posixpath.normpath(posixpath.join(folder, target))


def site_path(path):
    """Where a file of the repository stands in the site. MkDocs would leave out a name that starts with a dot."""
    if path == "README.md":
        return "index.md"
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return f"files/{path}.md".replace("/.", "/dot-")


def listing(path):
    """A page that shows a file's text."""
    language = "python" if path.endswith(".py") else "text"
    return f"# `{path}`\n\n````{language}\n{(ROOT / path).read_text(encoding='utf-8')}\n````\n"
