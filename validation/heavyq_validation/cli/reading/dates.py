"""Dates and times as people write them, read without losing a digit."""

import calendar
import datetime
import functools
import re
from typing import NamedTuple

from heavyq_validation.cli.reading.numerals import plain

# A time is held as two integers, since a double cannot hold today's date to the nanosecond.
PARTS = 10**18
DAY = 86_400
ORDERS = ("dmy", "mdy", "ymd")

_MONTHS = "january february march april may june july august september october november december"
# Hours ahead of UTC. Names that mean several zones (IST, CST) are left out.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2}
_ZONES |= {"eest": 3, "jst": 9, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_CLOCK = re.compile(
    r"(?:^|(?<=\d)[t_:]|(?<=\s))(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,18}))?)? ?([ap]m)? ?"
    rf"({'|'.join(_ZONES)})? ?(?:([-+])(\d\d):?(\d\d)?)?$",
    re.ASCII,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_FIELD = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_DATE = re.compile(rf"{_FIELD}([-/., 年] ?){_FIELD}[-/., 月] ?(\d{{1,4}})[,.日]?", re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:t?(\d\d)(\d\d)(\d\d)(\.\d+)?(z?))?", re.ASCII)


class Moment(NamedTuple):
    """Seconds since 1970 under each order of day, month and year that fits, and the parts left."""

    seconds: dict[str, int]
    parts: int
    has_date: bool
    has_clock: bool
    has_zone: bool


def moment(cell: str) -> Moment | None:
    """How a cell reads as a date, a time of day or both; None if it is neither."""
    if len(cell) > 100:
        return None
    text = " ".join(plain(cell).lower().strip("[]").split())
    if compact := _COMPACT.fullmatch(text):
        layout = "{}-{}-{} {}:{}:{}{}{}" if compact[4] else "{}-{}-{}"
        text = layout.format(*compact.groups(""))
    clock = _CLOCK.search(text)
    date = text[: clock.start()].strip() if clock else text
    days = _days(date) if date or not clock else dict.fromkeys(ORDERS, 0)
    second = _second_of_day(clock) if clock else 0
    if not days or second is None:
        return None
    return Moment(
        seconds={order: day * DAY + second for order, day in days.items()},
        parts=int(clock[4].ljust(18, "0")) if clock and clock[4] else 0,
        has_date=bool(date),
        has_clock=bool(clock),
        has_zone=bool(clock and (clock[6] or clock[7])),
    )


def _second_of_day(clock: re.Match[str]) -> int | None:
    hour, minute, second = int(clock[1]), int(clock[2]), int(clock[3] or 0)
    if hour > (12 if clock[5] else 24) or minute > 59 or second > 60:
        return None
    if clock[5]:
        hour = hour % 12 + 12 * (clock[5] == "pm")
    ahead = 60 * _ZONES.get(clock[6], 0)
    if clock[7]:
        ahead = int(clock[7] + "1") * (60 * int(clock[8]) + int(clock[9] or 0))
    return 60 * (60 * hour + minute - ahead) + second


@functools.lru_cache(2**14)
def _days(date: str) -> dict[str, int]:
    """Days since 1970, under each order that gives a real date."""
    if not (match := _DATE.fullmatch(_WEEKDAY.sub("", date))):
        return {}
    first, separator, second, third = match.groups()
    if len(first) == 4 and first.isdigit():
        fields = dict.fromkeys(ORDERS, (first, second, third))
    elif first.isalpha():
        fields = dict.fromkeys(ORDERS, (third, first, second))
    elif second.isalpha() or (separator[0] == "." and len(third) == 4):
        fields = dict.fromkeys(ORDERS, (third, second, first))
    elif separator[0] in ", ":
        return {}
    else:
        fields = {"dmy": (third, second, first), "mdy": (third, first, second)}
        fields["ymd"] = (first, second, third)
    days = {order: _day(*ymd) for order, ymd in fields.items()}
    return {order: day for order, day in days.items() if day is not None}


def _day(year: str, month: str, day: str) -> int | None:
    if month.isalpha():
        numbers = [n for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(month)]
        month = str(numbers[0] if numbers else 0)
    if len(year) == 2:
        year = ("19" if year >= "50" else "20") + year
    try:
        date = datetime.date(int(year), int(month), int(day))
    except ValueError:
        return None
    return calendar.timegm(date.timetuple()) // DAY if len(year) == 4 else None
