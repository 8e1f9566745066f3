"""The vocabulary of ``words.toml``, and how a header is cut into its words."""

import re
import tomllib
import unicodedata
from collections import defaultdict
from importlib.resources import files


def fold(text: str) -> str:
    """Lower case without accents, so that "Estación" and "ESTACION" are one word."""
    letters = unicodedata.normalize("NFKD", text).casefold().replace("ı", "i").replace("ł", "l")
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


def _merged(tables: list[dict[str, str]]) -> dict[str, set[str]]:
    merged = defaultdict(set)
    for table in tables:
        for meaning, words in table.items():
            merged[meaning].update(fold(words).split())
    return dict(merged)


_TABLES = tomllib.loads(files(__package__).joinpath("words.toml").read_text(encoding="utf-8"))
UNITS = {word: unit for unit, words in _merged([_TABLES.pop("units")]).items() for word in words}
PLAIN = _merged([_TABLES["plain"]])
WORDS = _merged(list(_TABLES.values()))
COMPASS = {word: side[0].upper() for side in ("north", "south", "east", "west") for word in WORDS[side]}
KNOWN = set(UNITS).union(*WORDS.values())

_UNSPACED = {word for word in KNOWN if unicodedata.east_asian_width(word[0]) == "W"}
_ANYWHERE = sorted(WORDS["glued"] | _UNSPACED, key=len, reverse=True)
_GLUED = re.compile("(" + "|".join(_ANYWHERE + [f"{word}$" for word in WORDS["ending"]]) + ")")
# Single letters would be found in too many words: "lone" is not "lon E".
_PARTS = {word for word in KNOWN if len(word) > 1} | {"x", "y", "m"}


def spell_units(text: str) -> str:
    """Write the units that hold a symbol as words: "Mbit/s" as "Mbps", and "°" as "deg"."""
    text = re.sub(r"([kKMG]i?|\b)B(/[sS](ec)?\b|ps)", " bytes", text)  # a capital B
    text = re.sub(r"(?i)(bits?|b)/s(ec)?\b", "bps", text)
    return re.sub(r"(?<![Nn])[°º˚]", " deg ", text)  # but "N°" means number


def split_words(header: str) -> list[str]:
    """The words of a header: "nodeLat_deg", "NODELAT (°)" and "node lat, deg" all give node, lat, deg."""
    words = []
    for run in re.findall(r"(?:[^\W\d_]\.){2}|[^\W\d_]+|\d+", unicodedata.normalize("NFKC", spell_units(header))):
        words += _split_run(run)
    return words


def _split_run(run: str) -> list[str]:
    """Cut a run of letters where the case changes, or else into known words."""
    word = fold(run)
    if word in KNOWN:
        return [word]
    for i in range(1, len(run)):
        if run[i].isupper() and (run[i - 1].islower() or run[i + 1 : i + 2].islower()):
            return _split_run(run[:i]) + _split_run(run[i:])
    for i in range(1, len(word)):
        if word[:i] in _PARTS and word[i:] in _PARTS:
            return [word[:i], word[i:]]
    return [part for part in _GLUED.split(word) if part]
