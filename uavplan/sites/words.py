"""The words of headers, and what a header means."""

import re
import tomllib
import unicodedata
from collections import defaultdict
from functools import lru_cache
from importlib.resources import files
from typing import NamedTuple

# --- The vocabulary of ``words.toml``, and how a header is cut into its words.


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


# --- What one column header means, judged by its words alone.

LONGEST_HEADER = 120  # characters; anything longer is a sentence
SURE_NAME = 3  # the last rank at which a column names the sites whatever its cells hold
_NEUTRAL = WORDS["filler"] | WORDS["site"] | set(UNITS)
_CAPTION = set(UNITS).union(COMPASS, *(WORDS[key] for key in ("filler", "lat", "lon", "x", "y")))
_SCALED = re.compile(r"(?<=[(\[/])\s*[x×]?10[\d^³e ]*k?m\b")  # as in "x (100 m)"
_IDENTIFIER = re.compile(r"(site|sensor|station|node|user|device|mote|gateway|point)?(name|id|no|number|code)?|eui")
_GLUED_FILLER = re.compile(r"^(?:pos|coord|gps|decimal)(?=.)|(?<=.)(?:pos|position|coord|coordinate|location)$")


class Header(NamedTuple):
    """For "Well lat (°S)", the role is lat, the unit deg and the sides S, and the other words are ("well",)."""

    role: str | None
    plain: bool  # the role's usual word, with nothing but fillers and a unit
    unit: str | None
    sides: frozenset[str]  # of N, S, E, W, and O, which is east or west by the language
    others: tuple[str, ...]  # pairs "start_lat" with "start_lon"
    order: tuple[str, ...]  # of the two coordinates, where the header names both
    name_rank: int | None  # the lower, the better this column would name the sites


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    text = text if len(text) <= LONGEST_HEADER else ""
    words = split_words(text)
    plain_word = _plain_word(text)
    plain_role = next((role for role in PLAIN if role != "filler" and plain_word in PLAIN[role]), None)
    order = _axes(words)
    role = plain_role or _role(words, order)

    own = WORDS.get(role or "", set()) | set(COMPASS) | set(UNITS) | WORDS["position"] | {"x", "y", "o"}
    units = [UNITS[word] for word in words[1:] if word in UNITS]
    if "deg" in units and role in ("x", "y", "lat", "lon"):  # the W of "°W" is not watts
        units = ["deg"]
    units += _SCALED.findall(text)
    return Header(
        role=role,
        plain=plain_role is not None,
        unit=units[-1] if units else None,
        sides=sides_in(text),
        others=tuple(word for word in words if word not in own),
        order=order if len(order) == 2 else (),
        name_rank=_name_rank(words, plain_word) if role in (None, "name", "position") else None,
    )


def sides_in(text: str) -> frozenset[str]:
    """The hemispheres that a header names. One that explains the sign, as "west negative" does, names none."""
    words = split_words(text[:LONGEST_HEADER])
    if WORDS["negative"].intersection(words) or re.search(r"[(\[,/=]\s*[-−]", text[:LONGEST_HEADER]):
        return frozenset()
    return frozenset(COMPASS.get(word, "O") for word in words if word in COMPASS or word == "o")


def is_caption(text: str) -> bool:
    """Whether a cell only describes a column, as "decimal degrees", "[m]" and "纬度" do."""
    words = [word for word in split_words(text[:LONGEST_HEADER]) if word not in ("84", "mm", "ss")]
    return bool(words) and _CAPTION.issuperset(words)


def _plain_word(text: str) -> str:
    """What is left without fillers, unit and hemisphere: "X location (m)" gives "x"."""
    words = re.findall(r"[^\W_]+", fold(spell_units(text)))
    kept = [word for i, word in enumerate(words) if word not in PLAIN["filler"] and (i == 0 or word not in UNITS)]
    if len(kept) == 2 and kept[0] in PLAIN["lat"] | PLAIN["lon"] and kept[1] in COMPASS:
        del kept[1]
    return _GLUED_FILLER.sub("", "".join(kept or words))


def _axes(words: list[str]) -> tuple[str, ...]:
    """The coordinates that these words name, in their order. In "Latitude (Y)", the latitude is what counts."""
    if WORDS["unrelated"].intersection(words):
        return ()
    for axes in (("lat", "lon"), ("x", "y")):
        if named := [axis for word in words for axis in axes if word in WORDS[axis]]:
            return tuple(dict.fromkeys(named))
    return ()


def _role(words: list[str], axes: tuple[str, ...]) -> str | None:
    if axes:
        return axes[0] if len(axes) == 1 else "position"
    telling = [word for word in words if word not in _NEUTRAL]
    for role in ("power", "demand", "destination"):
        if telling and WORDS[role].issuperset(telling):
            return role
    return "position" if WORDS["position"].intersection(words) else None


def _name_rank(words: list[str], plain_word: str) -> int | None:
    name, code, number, site = (not WORDS[key].isdisjoint(words) for key in ("name", "id", "number", "site"))
    familiar = WORDS["name"] | WORDS["id"] | WORDS["number"] | WORDS["site"] | WORDS["filler"]
    all_familiar = familiar.issuperset(words)
    best_first = (
        plain_word == "name",
        plain_word == "label",
        name and len(words) == 1 and words != ["title"],  # "Nombre"
        plain_word and _IDENTIFIER.fullmatch(plain_word),  # "station_id"; the last of the sure ones
        name and site,  # "Nombre de la estación"
        site and all_familiar,  # "Estación", "well_id"
        name,  # "PARK_NAME"
        code,  # "asset tag"
        number and all_familiar,  # "Nr."
    )
    return next((rank for rank, fits in enumerate(best_first) if fits), None)
