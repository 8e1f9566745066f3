"""Reading users' files with plain errors, and writing files so that a failure loses nothing."""

import codecs
import json
import os
import signal
import threading
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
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


def write_together(folder: Path, contents: Mapping[str, bytes], outdated: Iterable[str] = ()) -> None:
    """Write all files to scratch names first, and only then rename them, so that a failure changes nothing.

    Files named in ``outdated`` that are not among the new ones are removed in the same step.
    """
    token = uuid.uuid4().hex[:8]
    scratch = {name: folder / f".{name}.{token}.tmp" for name in contents}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            if (folder / name).is_dir():
                raise IsADirectoryError(0, f"{name} is a folder")
            with open(scratch[name], "wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        with _uninterrupted():
            for name in contents:
                os.replace(scratch[name], folder / name)
            for name in set(outdated) - set(contents):
                (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    finally:
        for path in scratch.values():
            if os.path.exists(path):
                path.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    write_together(Path(path).parent, {Path(path).name: text.encode()})


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and a polite kill until the block is done."""
    caught: list[int] = []
    try:
        with ExitStack() as restore:
            for number in (signal.SIGINT, signal.SIGTERM):
                if threading.current_thread() is threading.main_thread() and signal.getsignal(number) is not None:
                    restore.callback(signal.signal, number, signal.signal(number, lambda n, _: caught.append(n)))
            yield
    finally:
        for number_caught in caught[:1]:
            signal.raise_signal(number_caught)


def as_text(text: str) -> str:
    """Keep a spreadsheet from running a cell as a formula, by the leading apostrophe that marks text."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text[:1] in ("\t", "\r") else text
