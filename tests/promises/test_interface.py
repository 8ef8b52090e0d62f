"""A program written against a release keeps working. Each interface.json is `surface` of its release."""

import json
import re
from pathlib import Path

import pytest

from support import ROOT
from surface import surface

FIRST_RELEASE = Path(__file__).with_name("first_release")
RELEASES = {
    file.parent.name: json.loads(file.read_text(encoding="utf-8"))
    for file in sorted(Path(__file__).parent.glob("*/interface.json"))
}


@pytest.fixture(scope="module")
def today(built):
    return surface(built(FIRST_RELEASE / "decay.py"))


def serves(now, then):
    """Whether every use of the released name or flag still means what it did."""
    if isinstance(then, dict):  # statuses
        return then.items() <= now.items()
    if not then or not isinstance(then[0], list):
        return then is None or now == then
    positional = [parameter for parameter in then if parameter[1] != "KEYWORD_ONLY"]
    added = [parameter for parameter in now if parameter not in then]
    return (
        now[: len(positional)] == positional
        and all(parameter in now for parameter in then)
        and all(kind == "KEYWORD_ONLY" and default is not None for _, kind, default in added)
    )


@pytest.mark.parametrize(("release", "owner"), [(release, it) for release in RELEASES for it in RELEASES[release]])
def test_released_names_signatures_and_flags_stay(release, owner, today):
    released = RELEASES[release][owner]
    assert [name for name in released if name not in today[owner]] == []
    assert [name for name, then in released.items() if not serves(today[owner][name], then)] == []
    if owner.startswith("fhbvm-gen "):
        assert [flag for flag, (*_, required) in today[owner].items() if required and flag not in released] == []


@pytest.mark.parametrize(
    ("now", "verdict"),
    [
        ([["a", "POSITIONAL_OR_KEYWORD", None], ["c", "KEYWORD_ONLY", "0"], ["b", "KEYWORD_ONLY", "1"]], True),
        ([["a", "POSITIONAL_OR_KEYWORD", None], ["b", "KEYWORD_ONLY", "2"]], False),
        ([["a", "KEYWORD_ONLY", None], ["b", "KEYWORD_ONLY", "1"]], False),
        ([["a", "POSITIONAL_OR_KEYWORD", None], ["b", "KEYWORD_ONLY", "1"], ["c", "KEYWORD_ONLY", None]], False),
    ],
)
def test_only_optional_keywords_may_be_added(now, verdict):
    assert serves(now, [["a", "POSITIONAL_OR_KEYWORD", None], ["b", "KEYWORD_ONLY", "1"]]) == verdict


def test_stats_keeps_its_length_and_order(built):
    assert built(FIRST_RELEASE / "decay.py").solve(1).stats._fields == ("steps", "rejected", "nfev", "njev", "nlu")


def spelled(name, parameters):
    """A call as the reference page writes it."""
    words, starred = [], False
    for parameter, kind, default in parameters:
        words += ["*"] * (kind == "KEYWORD_ONLY" and not starred)
        starred |= kind in ("KEYWORD_ONLY", "VAR_POSITIONAL")
        words.append(
            {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}.get(kind, "") + parameter + (f"={default}" if default else "")
        )
    return f"{name}({', '.join(words)})"


def test_the_reference_page_lists_what_is_public_and_no_more(today):
    page = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    sections = dict(re.findall(r"^## (.+)\n((?:(?!## ).*\n)*)", page, re.MULTILINE))
    sections["package"] = sections.pop("A generated package")
    assert set(sections) == set(today)
    for owner, names in today.items():
        cells = re.findall(r"^\| (`.*?`) \|", sections[owner], re.MULTILINE)
        listed = {name for cell in cells for name in cell.split("`")[1::2]}
        is_command = owner.startswith("fhbvm-gen ")
        public = {spelled(name, it) if isinstance(it, list) and not is_command else name for name, it in names.items()}
        assert {name.split()[0] if is_command else name for name in listed} == public, owner
