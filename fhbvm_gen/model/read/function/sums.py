"""Sums and their multiples, in SymPy's usual form. Its own way takes ten seconds for a dense matrix of 200 rows."""

from functools import cmp_to_key

import sympy as sp

LONG = 8  # terms. Shorter sums are left to SymPy


def add(*formulas: sp.Expr) -> sp.Expr:
    terms = [term for formula in formulas for term in sp.Add.make_args(formula)]
    if len(terms) < LONG:
        return sp.Add(*formulas)
    alike: dict[sp.Expr, list[sp.Expr]] = {}
    for term in terms:
        alike.setdefault(term.as_coeff_Mul()[1], []).append(term)
    number = sp.Add(*alike.pop(sp.S.One, ()))
    terms = [group[0] if len(group) == 1 else sp.Add(*group) for group in alike.values()]
    if any(term.is_Add or term.is_Number for term in terms):  # as where terms cancel
        return sp.Add(number, *terms)
    terms.sort(key=cmp_to_key(sp.Basic.compare))
    return sp.Add(*([number] if number else []), *terms, evaluate=False)


def multiply(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    for factor, other in ((a, b), (b, a)):
        if factor.is_Number and other.is_Add and len(other.args) >= LONG:
            return add(*(scaled(factor, term) for term in other.args))
    return a * b


def scaled(factor: sp.Expr, formula: sp.Expr) -> sp.Expr:
    """Multiply a formula by a number."""
    if factor is sp.S.One:
        return formula
    own, rest = formula.as_coeff_Mul()
    product = factor if own is sp.S.One else factor * own
    if not (product.is_Float and product) or rest.is_Add or rest.is_Number:
        return multiply(factor, formula)
    return sp.Mul(product, *sp.Mul.make_args(rest), evaluate=False)
