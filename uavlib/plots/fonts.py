"""Users' names as Matplotlib text: never read as mathematics, and in a font that has their letters."""

import re
from contextlib import suppress
from functools import cache
from typing import Any

from matplotlib import font_manager, rcParams

from ..plan.summary import printable

_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff]+(?: +[\u0590-\u08ff]+)*")


def plain_text(text: str) -> dict[str, Any]:
    """The properties that make a ``Text`` show ``text`` as it is written."""
    text, families = printable(text), list(rcParams["font.family"])
    for letter in sorted(letter for letter in set(text) if not letter.isascii()):
        if not any(_has_letter(family, letter) for family in families):
            families += _family_with(letter)
    # Left-to-right marks keep an Arabic or Hebrew name from turning round the numbers and arrows beside it.
    text = _RIGHT_TO_LEFT.sub("\u200e\\g<0>\u200e", text)
    return {"text": text, "fontfamily": families, "parse_math": False, "usetex": False}


def _has_letter(family: str, letter: str) -> bool:
    path = font_manager.findfont(font_manager.FontProperties(family=[family]))
    return font_manager.get_font(path).get_char_index(ord(letter)) != 0


@cache
def _family_with(letter: str) -> list[str]:
    """The first installed family that has the letter, as a list that is empty if none does."""
    return next(([family] for family in _installed_families() if _has_letter(family, letter)), [])


@cache
def _installed_families() -> list[str]:
    """Families with a regular face, sans-serif ones first."""
    manager = font_manager.fontManager
    # Matplotlib lists the fonts once, at its first use, and misses any that were installed since.
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):  # not every font file is one that it can draw
            manager.addfont(path)
    names = {font.name for font in manager.ttflist if font.style == "normal" and font.weight in (400, "normal")}
    real = [name for name in names if "lastresort" not in name.lower().replace(" ", "")]  # that one draws boxes
    return sorted(real, key=lambda name: ("Sans" not in name, "Mono" in name, not name.endswith(" SC"), name))
