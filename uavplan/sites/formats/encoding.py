"""From bytes to text, where the file may not say how it is encoded."""

import re

from uavlib.errors import InputError
from uavlib.safe_io import decode

from ..hints import SiteListError, warn

WINDOWS_PAGES = [f"cp{number}" for number in (*range(1250, 1259), 874, 932, 949)] + ["gb18030", "big5"]
# What Western European text does not hold: three accented letters in a row, two with no plain letter beside them,
# a byte that cp1252 lacks, or a symbol or an Icelandic letter within a word (as Polish and Turkish letters appear).
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{3}|(?<![A-Za-z])[\xa1-\xff][\xc0-\xff](?![A-Za-z])|(?<![A-Za-z])[\xb1-\xff][\xa1-\xff](?![A-Za-z])"
    rb"|[\x81\x8d\x8f\x90\x9d\x9f]|[\xa3\xa5\xb3\xb9\xd0\xdd\xde\xf0\xfd\xfe][a-z]"
)
_CAPITALISED = re.compile(rb"[\xc0-\xdf\xa8][\xe0-\xff\xb8]{2,}")
_GREEK_ACCENT = re.compile(rb"[\xfc-\xfe]")


def to_text(data: bytes, name: str, encoding: str | None) -> str:
    encoding = encoding or _declared(data)
    if encoding is None:
        try:
            return decode(data, name)
        except InputError:
            if b"\0" in data:  # no text, which the caller will say
                return data.decode("latin-1")
            encoding = _code_page(data)
            warn(f"{name} is not UTF-8, and was read as {encoding}", "If names look wrong, give --encoding")
    try:
        text = data.decode(str(encoding)).lstrip("\ufeff")
        text.encode()  # some codecs can make half a character
    except (LookupError, ValueError) as error:
        problem = f"{name} cannot be read as {encoding} text ({error})"
        raise SiteListError(problem, advice="Save it as UTF-8, or name its encoding with --encoding") from None
    return text


def _declared(data: bytes) -> str | None:
    """The encoding that XML declares, or UTF-16 without a byte-order mark, which its zeros give away."""
    if match := re.match(rb"""\s*<\?xml[^>]{0,40}encoding=["'](?!(?i:utf))([\w-]+)""", data):
        return match[1].decode()
    even, odd = data[:100:2].count(0), data[1:100:2].count(0)
    if max(even, odd) > 4 + 4 * min(even, odd) and data[:2] not in (b"\xff\xfe", b"\xfe\xff"):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(data: bytes) -> str:
    """A few accents among ASCII cannot be told apart by statistics, and are most often Western."""
    import chardet

    if not _NOT_WESTERN.search(data):
        return "cp1252"
    # Capitalised Cyrillic words have a shape that only Greek shares, whose every word has an accent.
    words = re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", data)
    if all(map(_CAPITALISED.fullmatch, words)) and not all(map(_GREEK_ACCENT.search, words)):
        return "cp1251"
    lines = b"\n".join(line for line in data.splitlines() if not line.isascii())
    return (chardet.detect(lines, include_encodings=WINDOWS_PAGES)["encoding"] or "cp1252").lower()
