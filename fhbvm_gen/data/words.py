"""What the words of a heading say of its column, whatever the model: a spread, a mean, a time or a unit."""

import re

_SPREAD = re.compile(
    r"""±|\+/?-|(?<![^\W_])(?:
        (?-i:CI|ci|CrI|SE|se)|s\.?d|s\.e|s\.?e\.?m|rsd|cv|iqr|mad|[lu]c[il]|σ|sigma|var|variance|err|errors?|range
        |st(?:andar)?d?[\W_]*(?:dev|deviation|err|error)s?|std|dev|deviation|uncertainty|unc|spread|confidence|credible
        |percentile|quantile|quartile|max|maximum|minimum|stabw|standardabweichung|fehler|[ée]cart|desviaci[oó]n
    )(?![^\W\d_])""",
    re.IGNORECASE | re.VERBOSE,
)
# These are a spread only when they stand alone: "low dose" and "10% serum" are not.
_BOUND = re.compile(r"(?:lo|hi|low|high|lower|upper)(?: (?:bound|limit))?|[qp]\d\d?|\d+(?:\.\d+)? ?%", re.IGNORECASE)
_CENTRE = r"(?:mean|median|average|avg|mittelwert|moyenne)"
_AROUND_A_NAME = re.compile(rf"^{_CENTRE}(?:\s+of\s+|[\s_.:-]+)|[\s_.:-]+{_CENTRE}(?=$|\s*[(\[/,])", re.IGNORECASE)
_CALL = re.compile(rf"^{_CENTRE}\s*\((.+?)\)", re.IGNORECASE)
_TIME = re.compile(
    r"t|time|times|timestamp|elapsed|date|datetime|zeit|temps|tiempo|tempo|[mnuµμ]s|(?:milli)?sec(?:ond)?s?|mins?"
    r"|minute[sn]?|hrs?|hours?|stunden?|days?|tage?|weeks?|months?|years?|yrs?",
    re.IGNORECASE,
)
_TEMPERATURE = re.compile(r"[°º˚]\s*[CFK]?|℃|℉|K|C|deg\.?\s*[CFK]?|(?i:celsius|kelvin|fahrenheit)")
_PIECES = re.compile(r"\s*[(\[\]),;/]\s*| in ")
_SCALE = r"(?:1|10+|1[eE][+-]?\d+|10\s*(?:\^|\*\*)\s*[({]?[+\u2212-]?\d+[)}]?|10[⁻⁺]?[⁰¹²³⁴-⁹]+)"
_SCALED_UNIT = re.compile(rf"[x×*·]?\s*{_SCALE}(?:\s*[/*·]?\s*\(?(?![eEdD][+-]?\d)(?:[^\W\d]|[°%]).*)?")


def is_spread(label: str, among_extremes: bool = False) -> bool:
    """Tell whether a label, a heading without its name, marks a spread such as a standard deviation.

    "min" means minutes, unless the header has a maximum too.
    """
    pieces = _PIECES.split(label)
    is_least = among_extremes and any(piece.casefold() == "min" for piece in pieces)
    return is_least or bool(_SPREAD.search(label)) or any(map(_BOUND.fullmatch, pieces))


def without_centre(heading: str) -> str:
    """Remove a word such as "mean" from a heading: "x mean", "mean of x" and "mean(x)" all give "x"."""
    return _AROUND_A_NAME.sub("", _CALL.sub(r"\1", heading))


def words_of(heading: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))


def says_time(heading: str) -> bool:
    """Tell whether a heading names a time: "Hours", "t2" and "Duration (h)" do, but not "flow (mL/min)" or "T (K)"."""
    name, *rest = re.split(r"\s*[(\[/,]", heading, maxsplit=1)
    unit = "".join(rest).strip(" )]")
    named = any(_TIME.fullmatch(word) and word != "T" for word in words_of(name))
    return not is_temperature(unit) and (named or is_time_unit(unit))


def is_time_unit(text: str) -> bool:
    return text in ("s", "h", "d") or bool(text not in ("t", "T") and _TIME.fullmatch(text))


def is_temperature(unit: str) -> bool:
    return bool(_TEMPERATURE.fullmatch(unit.strip(" ()[]")))


def is_unit(text: str) -> bool:
    """Tell whether a cell could be a unit: any text that does not start as a number, and 1, [1], 1/s and 10^6/mL."""
    inner = text.strip("()[]{} ")
    return not re.match(r"[^\w\s]{0,2}\s*\d", inner) or bool(_SCALED_UNIT.fullmatch(inner))
