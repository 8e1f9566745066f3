"""Reading users' files with plain errors, and writing files so that a failure loses nothing."""

import codecs
import json
import os
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from .errors import InputError

PathLike = str | os.PathLike[str]

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: PathLike, limit_mb: float) -> bytes:
    """Return a file's content, reading no further than the limit."""
    limit = int(limit_mb * 1e6)
    try:
        with open(path, "rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit_mb:g} MB")
    return data


def decode(data: bytes, name: str) -> str:
    """Decode UTF-8, or the encoding that a byte-order mark names."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}: not valid {encoding}; save the file as UTF-8") from None


def parse_json(text: str, name: str) -> Any:
    """Parse JSON, refusing a key that stands twice in one object."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for key, value in pairs:
            if key in table:
                raise ValueError(f"the key {key!r} stands twice")
            table[key] = value
        return table

    try:
        data = json.loads(text, object_pairs_hook=unique)
        if "\\ud" in text or "\\uD" in text:  # half of an escaped pair is no character, and could not be shown
            json.dumps(data, ensure_ascii=False).encode()
        return data
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}") from None


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    write_bytes(Path(path), text.encode())


def write_bytes(path: Path, content: bytes) -> None:
    """Write the file under a scratch name, and then rename it."""
    scratch = hidden(path, f"{uuid.uuid4().hex[:8]}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_to_disk(scratch, content)
        os.replace(scratch, path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def hidden(path: Path, ending: str) -> Path:
    return path.parent / f".{path.name}.{ending}"


def write_to_disk(path: Path, content: bytes) -> None:
    with open(path, "wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def cannot_write(path: Path, error: OSError) -> InputError:
    hint = "; is it open in another program?" if isinstance(error, PermissionError) and os.path.isfile(path) else "."
    cause = "it is a folder" if isinstance(error, IsADirectoryError) else error.strerror
    return InputError(f"cannot write to {path}: {cause or error}{hint} No file was changed")
