"""A user's name as LaTeX: as mathematics if it is written as such, and otherwise as text that can break nothing."""

import re

import sympy as sp
from sympy.printing.latex import greek_letters_set

COMMANDS = {*greek_letters_set, *map(str.title, greek_letters_set), "varepsilon", "varphi", "vartheta", "ell", "infty"}
WITH_ARGUMENT = {"bar", "dot", "ddot", "hat", "tilde", "vec", "overline", "mathbf", "mathcal", "mathrm", "text"}
_ATOM = rf"(?:[^\W_]|\\(?:{'|'.join(sorted(COMMANDS))})(?![A-Za-z]))"
_WORD = rf"(?:{_ATOM}|\\(?:{'|'.join(sorted(WITH_ARGUMENT))})\{{{_ATOM}+\}})+"
_SCRIPT = rf"(?:{_WORD}|\*|\{{(?:{_WORD}[,+*-]?)?(?:{_ATOM}|[,+*-])*\}})"
MATHEMATICS = re.compile(rf"{_WORD}(?:(?:__?|\^){_SCRIPT})*'*")
# These stand outside \text, where MathJax and LaTeX agree on them.
SPECIALS = {**{c: rf"\{c}" for c in "%&#$_{}"}, "\\": r"\backslash{}", "^": r"{\wedge}", "~": r"{\sim}"}
SPECIALS |= {"<": "{<}", ">": "{>}"}
LONGEST = 40  # of a name that is mathematics


def typeset(name: str) -> str:
    stacks_scripts = "{" in name and max(name.count("_"), name.count("^")) > 1  # SymPy mends that only without braces
    if len(name) <= LONGEST and MATHEMATICS.fullmatch(name) and not stacks_scripts:
        stem = name.rstrip("'")
        tex = str(sp.latex(sp.Symbol(stem)))
        return tex if stem == name else f"{{{tex}}}{name[len(stem) :]}"
    pieces = re.split(f"([{re.escape(''.join(SPECIALS))}])", " ".join(name.split()))
    return "{" + "".join(SPECIALS.get(piece) or rf"\text{{{piece}}}" for piece in pieces if piece) + "}"


def is_symbolic(name: str) -> bool:
    """Tell whether a name is one letter, Latin or Greek, perhaps with digits, accents or scripts. A word is not."""
    head = re.split(r"[\d_^']", name)[0]
    return (
        len(name) <= LONGEST and bool(MATHEMATICS.fullmatch(name)) and (len(head) == 1 or "\\" in typeset(head or "x"))
    )
