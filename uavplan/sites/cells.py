"""Numbers, angles and points as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from numbers import Real
from typing import Any, NamedTuple

from .words import COMPASS, UNITS, WORDS, fold, spell_units

LONGEST_VALUE = 200  # characters
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 and 1.234
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_PART = r"(\d+(?:[.,]\d*)?)"
_ANGLE = re.compile(
    rf"""([NSEWO])?\ ?([+-])?\ ?{_PART}                              # hemisphere, sign, degrees
    (?:\ ?(?:[°:D\ ]|DEG(?:REES)?)\ ?
        (?:{_PART}(?:\ ?['’′:\ ]\ ?(?:{_PART}\ ?["”'’′]*)?)?)?       # minutes, seconds
    )?\ ?([NSEWO])?""",
    re.VERBOSE,
)
_WKT = re.compile(r"(?:SRID=(\d+);)? ?(?:MULTI)?POINT ?Z?M? ?\(+ ?([^ (),]+) ([^ (),]+)[^(),]*\)+", re.IGNORECASE)
_GEOJSON = re.compile(r"""\{(?=.*Point).*coordinates["']: ?\[([^][,]+),([^][,]+)[^][]*\].*\}""")
# In the order tried. The third follows a letter, as in "52 15 N 6 07 E", and the fourth precedes one.
_BETWEEN_COORDINATES = (r"[;/|]", r", ", r"(?<=[NS]),? ?(?=\d)", r"(?<![, ]),? ?(?=[EW] ?\d)", r" ", r",")
_SYMBOLS = str.maketrans({"−": "-", "–": "-", "º": "°", "˚": "°", "度": "°", "分": "'", "秒": '"'})


class Absent(str):
    """A cell with no position in it. Its text says what stands there."""


class Unreadable(str):
    """A cell that is an error if it is needed. Its text is the cause."""


class Point(NamedTuple):
    """Both coordinates of one cell, as text."""

    first: str
    second: str
    x_first: bool = False  # known from the notation
    crs: str | None = None


def _tidy(text: str) -> str:
    """One spelling of each symbol and space, without a comment at the end."""
    if len(text) > LONGEST_VALUE:
        return ""
    text = " ".join(unicodedata.normalize("NFKC", text.translate(_SYMBOLS)).split())
    return re.sub(r" (#|//).*", "", text).lstrip("'")


def is_missing(cell: Any) -> bool:
    if isinstance(cell, str):
        return isinstance(cell, Absent) or fold(cell[:LONGEST_VALUE]) in WORDS["missing"] or cell in ("", "POINT EMPTY")
    return isinstance(cell, float) and math.isnan(cell)


def is_value(cell: Any) -> bool:
    """Whether a cell is a number or an angle, in any spelling."""
    if isinstance(cell, str) and not re.search(r"\d", cell):
        return False
    with suppress(ValueError):
        to_number(split_unit(cell)[0], ".", ".")
        return True
    with suppress(ValueError):
        return abs(to_angle(cell)[0]) <= 360 and not re.fullmatch(r"[A-Za-z]\d+", cell)  # "S1" is a name
    return False


def label(cell: Any) -> str:
    """A cell as a name. Spreadsheets and data frames turn the id 7 into 7.0."""
    return re.sub(r"^(\d+)\.0$", r"\1", str(cell))


def split_unit(cell: Any) -> tuple[Any, str | None]:
    """The number and the unit of a cell such as "120 m"."""
    match = isinstance(cell, str) and re.fullmatch(r"(.*\d) *([^\W\d_]+) ?", spell_units(_tidy(cell)))
    if match and (unit := UNITS.get(fold(match[2]))):
        return match[1], unit
    return cell, None


def _decimal_mark(text: str) -> str | None:
    """The decimal mark that this number implies, if it implies one."""
    marks = re.findall(r"[.,]", text)
    if not marks or _TWO_WAYS.fullmatch(text):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that these cells give away."""
    texts = (_tidy(split_unit(cell)[0]) for cell in cells if isinstance(cell, str))
    return {mark for text in texts if re.fullmatch(r"[-+\d.,]*\d", text) and (mark := _decimal_mark(text))}


class TwoWaysError(ValueError):
    """The mark in a number such as 1.234 could be either kind."""


def to_number(cell: Any, decimal: str | None, usual: str) -> float:
    """Raises ``ValueError`` with the cause. Without ``decimal``, 1.234 is read only if its mark is ``usual``."""
    if isinstance(cell, Real) and not isinstance(cell, bool):
        value = math.inf if abs(cell) > 1e300 else float(cell)  # type: ignore[operator]
    else:
        text = re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", _tidy(str(cell)))
        text = re.sub(r"(?<=\d)[dD](?=[+-]\d)", "e", text)  # Fortran's exponent
        if _TWO_WAYS.fullmatch(text) and decimal is None and usual not in text:
            raise TwoWaysError("could be a fraction or thousands")
        mark = _decimal_mark(text) or decimal or usual
        whole, dot, fraction = text.partition(mark)
        thousands = {".": ",", ",": "."}[mark]
        if re.fullmatch(rf"[+-]?\d{{1,3}}(\{thousands}\d{{3}})+", whole):
            whole = whole.replace(thousands, "")
        if not _NUMBER.fullmatch(text := whole + "." * len(dot) + fraction):
            raise ValueError("is not a number")
        value = float(text)
    if not math.isfinite(value):
        raise ValueError("is not finite")
    return value


def to_angle(cell: Any) -> tuple[float, str | None]:
    """Degrees as signed in the cell, and the letter of the hemisphere if there is one. Minutes and seconds count."""
    if not isinstance(cell, str):
        return to_number(cell, ".", "."), None
    with suppress(ValueError):
        if " " not in (text := _tidy(cell)):
            return to_number(text.replace(",", "."), ".", "."), None
    text = re.sub(r"(?:[^\W\d_]\.){2}|[^\W\d_]+", lambda word: COMPASS.get(fold(word[0]), word[0]), _tidy(cell)).upper()
    text = re.sub(r"(\d)D ?(\d+)M ?([\d.,]+)S|(\d)-(\d\d?)-([\d.,]+)", r"\1\4:\2\5:\3\6", text)  # 47d18m04s, 47-18-04
    match = _ANGLE.fullmatch(text)
    if not match or (match[1] and match[6]):
        raise ValueError("is not an angle such as 52.2168, 52.2168 N or 52°13'00\"N")
    letter = match[1] or match[6]
    parts = [float(part.replace(",", ".")) for part in match.group(3, 4, 5) if part]
    if letter and match[2] == "-":
        raise ValueError("has both a minus sign and a letter")
    if max(parts[1:], default=0) > 60 or any(part % 1 for part in parts[:-1]):
        raise ValueError("has minutes or seconds out of range")
    degrees = sum(part / 60**i for i, part in enumerate(parts))
    return -degrees if match[2] == "-" else degrees, letter


def to_point(cell: Any) -> Point | None:
    """The two coordinates in a cell: well-known text (WKT), GeoJSON, or two values with any height after them."""
    text = _tidy(str(cell))
    if match := _WKT.fullmatch(text):
        return Point(match[2], match[3], True, match[1] and f"EPSG:{match[1]}")
    if match := _GEOJSON.fullmatch(text):
        return Point(match[1].strip(), match[2].strip(), True)
    inside = text.removeprefix("geo:").strip("()[] ")
    for separator in _BETWEEN_COORDINATES:
        parts = [part.strip() for part in re.split(separator, inside)]
        if len(parts) in (2, 3) and all(map(is_value, parts)):
            return Point(parts[0], parts[1])
    return None


def is_sure_point(cell: Any) -> bool:
    """Whether a cell is a point under any header. "12,5" and "3 400" could be single numbers."""
    point = to_point(cell) if isinstance(cell, str) else None
    if point is None:
        return False
    return point.x_first or all(re.search(r"\.\d{3}|°", part) for part in (point.first, point.second))
