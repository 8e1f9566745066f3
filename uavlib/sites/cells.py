"""Numbers and angles as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from numbers import Real
from typing import Any

_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 and 1.234
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_PART = r"(\d+(?:[.,]\d*)?)"
_ANGLE = re.compile(
    rf"""([NSEW])?\s*([+-])?{_PART}(?:\s*(?:[°:D]|DEG|\s)\s*(?:{_PART}(?:\s*['’′:\s]\s*(?:{_PART}\s*["”'’′]*)?)?)?)?\s*([NSEW])?"""
)


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-").strip().lstrip("'")


def _decimal_mark(text: str) -> str | None:
    """The decimal mark that this number implies, if it implies one."""
    marks = re.findall(r"[.,]", text)
    if not marks or _TWO_WAYS.fullmatch(text):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that these cells give away."""
    texts = (_tidy(cell) for cell in cells if isinstance(cell, str))
    return {mark for text in texts if re.fullmatch(r"[-+\d.,]*\d", text) and (mark := _decimal_mark(text))}


def to_number(cell: Any, decimal: str | None, usual: str) -> float:
    """Raises ``ValueError`` with the cause. Without ``decimal``, 1.234 is read only if its mark is ``usual``."""
    if isinstance(cell, Real) and not isinstance(cell, bool):
        value = float(cell)
    else:
        text = re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", _tidy(str(cell)))
        if _TWO_WAYS.fullmatch(text) and decimal is None and usual not in text:
            raise ValueError("could be a fraction or thousands; say which mark is decimal with --decimal")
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


def to_degrees(cell: Any, hemispheres: str) -> float:
    """Decimal degrees, or degrees, minutes and seconds, with a sign or a letter of ``hemispheres`` ("NS" or "EW")."""
    if not isinstance(cell, str) or _NUMBER.fullmatch(_tidy(cell).replace(",", ".")):
        return to_number(_tidy(cell).replace(",", ".") if isinstance(cell, str) else cell, ".", ".")
    match = _ANGLE.fullmatch(_tidy(cell.replace("º", "°").replace("˚", "°")).upper())
    if not match or (match[1] and match[6]):
        raise ValueError("is not an angle such as 52.2168, 52.2168 N or 52°13'00\"N")
    letter, parts = (
        match[1] or match[6],
        [float(part.replace(",", ".")) for part in match.groups()[2:5] if part],
    )
    if letter and letter not in hemispheres:
        raise ValueError(f"has the letter {letter}, where {' or '.join(hemispheres)} belongs; are the columns swapped?")
    if letter and match[2] == "-":
        raise ValueError("has both a minus sign and a letter")
    if max(parts[1:], default=0) > 60 or any(part % 1 for part in parts[:-1]):
        raise ValueError("has minutes or seconds out of range")
    sign = -1 if match[2] == "-" or letter in ("S", "W") else 1
    return sign * sum(part / 60**i for i, part in enumerate(parts))
