"""Read dates as spreadsheets spell them, and refuse a column that reads as well with day and month exchanged."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo

from .limits import Unreadable
from .rows import Cell

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
MONTHS = {name[:length]: n for n, name in enumerate(_MONTHS, 1) for length in (3, 4, 9)}
MONTHS |= {"mär": 3, "mrz": 3, "märz": 3, "mai": 5, "okt": 10, "dez": 12, "januar": 1, "februar": 2, "juni": 6}
MONTHS |= {"juli": 7, "oktober": 10, "dezember": 12}
WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
CLOCK = re.compile(
    r"(?:t|,?\s+)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(?:(z|utc|gmt)|([+-])(\d\d):?(\d\d)?)?$"
)
FIELD = r"(\d{1,4}|[a-zä]{3,9})(?:st|nd|rd|th)?"
GAP = r"(?:[-/.,年月]\s*|\s+)"
DATE = re.compile(rf"{FIELD}{GAP}{FIELD}(?:{GAP}{FIELD})?[.日月]?")
CENTURY_TURNS = 69  # as in POSIX: 68 is 2068, and 69 is 1969


def readings(cell: Cell) -> dict[str, datetime]:
    """Return the cell's date under each order of its fields that makes it one."""
    text = WEEKDAY.sub("", unicodedata.normalize("NFKC", str(cell)).casefold().strip()) if isinstance(cell, str) else ""
    clock = CLOCK.search(text)
    if not (match := DATE.fullmatch(text[: clock.start()] if clock else text)):
        return {}
    found = {}
    for order, fields in _arrangements([field for field in match.groups() if field], text).items():
        with suppress(ValueError, KeyError):
            year, month, day = (fields[key] for key in "ymd")
            if len(year) in (2, 4) and len(day) <= 2:
                whole = int(year) + (len(year) == 2) * (2000 if int(year) < CENTURY_TURNS else 1900)
                date = datetime(whole, int(month) if month.isdigit() else MONTHS[month], int(day))
                found[order] = _at(date, clock) if clock else date
    return found


def _arrangements(fields: list[str], text: str) -> dict[str, dict[str, str]]:
    """Return the year, month and day of a date under each of the ORDERS.

    A spelling that leaves no doubt gives the same date under every order, so that it may stand among others.
    """
    if len(fields) == 2:  # a month: 2020-01, 01/2020 or Jan 2020, but not the number 2020.01
        year, month = sorted(fields, key=lambda field: not (field.isdigit() and len(field) == 4))
        is_month = len(year) == 4 and (not month.isdigit() or re.search("[-/年]", text))
        return dict.fromkeys(ORDERS, {"y": year, "m": month, "d": "1"}) if is_month else {}  # noqa: RUF024
    certain = "ymd" if len(fields[0]) == 4 and fields[0].isdigit() else None
    certain = certain or ("mdy" if not fields[0].isdigit() else "dmy" if not fields[1].isdigit() else None)
    return {order: dict(zip(certain or order, fields, strict=True)) for order in ORDERS}


def _at(date: datetime, clock: re.Match[str]) -> datetime:
    hour, minute, second, half, utc, sign, hours, minutes = clock.groups()
    if half and not 1 <= int(hour) <= 12:
        raise ValueError
    date = date.replace(hour=int(hour) % 12 + 12 * (half == "p") if half else int(hour), minute=int(minute))
    date += timedelta(seconds=float((second or "0").replace(",", ".")))
    if sign:
        return date.replace(tzinfo=timezone(int(f"{sign}1") * timedelta(hours=int(hours), minutes=int(minutes or 0))))
    return date.replace(tzinfo=timezone.utc) if utc else date


class Calendar:
    """The dates of one column, as days from an origin. A date without a zone has that of the first with one."""

    def __init__(self, cells: Sequence[Cell], places: Sequence[str], origin: str) -> None:
        options, orders = [readings(cell) for cell in cells], list(ORDERS)
        for cell, found, place in zip(cells, options, places, strict=True):
            if not (orders := [order for order in orders if order in found]):
                fault = "puts its day and month in another order than those above" if found else "is not a date"
                raise Unreadable(f"{place}: {cell!r} {fault}; write each time of this column as in 2020-01-22")
        self._zone: tzinfo = next((it.tzinfo for found in options if (it := found[orders[0]]).tzinfo), timezone.utc)
        self._orders = self._likely(orders, options[0], origin)
        for cell, found, place in zip(cells, options, places, strict=True):
            if len(dates := sorted({self._zoned(found[order]) for order in self._orders})) > 1:
                raise Unreadable(
                    f"{place}: {cell!r} could be {dates[0]:%d %B %Y} or {dates[1]:%d %B %Y}, and no date of its column "
                    "settles which; write the dates as in 2020-01-22"
                )
        self._origin = self._one(origin, "--t0")
        self.days = [self._since_origin(found[self._orders[0]]) for found in options]

    def day_of(self, text: str, flag: str) -> float:
        """Return the days from the origin to a date on the command line, which may be spelled as in the column."""
        return self._since_origin(self._one(text, flag))

    def _likely(self, orders: list[str], first: dict[str, datetime], origin: str) -> list[str]:
        """Choose among the possible orders of a date's fields.

        Two digits in front are taken for the year only if that puts the column nearer to the origin.
        """
        if "ymd" not in orders or len(orders) == 1:
            return orders
        if len(origins := set(readings(origin).values())) == 1:
            start = self._zoned(origins.pop())
            distance = {order: abs(self._zoned(first[order]) - start) for order in orders}
            others = min(distance[order] for order in orders[:-1])
            if distance["ymd"] <= others:
                return orders if distance["ymd"] == others else ["ymd"]
        return orders[:-1]

    def _one(self, text: str, flag: str) -> datetime:
        found = readings(text)
        dates = {found[order] for order in self._orders if order in found} or set(found.values())
        if len(dates) > 1 and "ymd" in found and found["ymd"] != found.get("dmy"):
            dates = {date for order, date in found.items() if order != "ymd" and date in dates}
        if len(dates) != 1:
            fault = "could be read in two ways" if dates else "is no date"
            raise Unreadable(f"the times are dates, but {text!r} in {flag} {fault}; write it as in 2020-01-22")
        return self._zoned(dates.pop())

    def _zoned(self, date: datetime) -> datetime:
        return date if date.tzinfo else date.replace(tzinfo=self._zone)

    def _since_origin(self, date: datetime) -> float:
        return (self._zoned(date) - self._origin) / timedelta(days=1)
