"""Reading users' files with plain errors, and writing files so that a failure loses nothing."""

import codecs
import json
import os
import shutil
import signal
import threading
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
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
    """Write all of the files or none, and remove those in ``outdated`` that are not among them in the same step.

    The new files are written under scratch names, and then renamed. If one cannot be, as when another program has
    the old one open, those before it are put back from copies. A name may lead through one subfolder, which is made
    if need be, and removed if it ends up empty.
    """
    token = uuid.uuid4().hex[:8]
    names = [*contents, *(name for name in outdated if name not in contents and os.path.lexists(folder / name))]
    scratch = {name: _hidden(folder / name, f"{token}.tmp") for name in contents}
    # The last file needs no copy, since nothing can fail after it.
    copies = {name: _hidden(folder / name, f"{token}.old") for name in names[:-1] if os.path.lexists(folder / name)}
    changed: list[str] = []
    path = folder
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in names:
            path = folder / name
            if path.is_dir():
                raise IsADirectoryError(0, "it is a folder")
            if name in contents:
                path.parent.mkdir(exist_ok=True)
                _write_to_disk(scratch[name], contents[name])
            if name in copies:
                shutil.copy2(path, copies[name], follow_symlinks=False)
        with _uninterrupted():
            try:
                for name in names:
                    path = folder / name
                    _replace(path, scratch.get(name))
                    changed.append(name)
            except BaseException:
                _put_back(folder, changed, copies)
                raise
    except OSError as error:
        locked = isinstance(error, PermissionError) and os.path.isfile(path)
        hint = "; is it open in another program?" if locked else "."
        raise InputError(f"cannot write to {path}: {error.strerror or error}{hint} No file was changed") from None
    finally:
        for leftover in (*scratch.values(), *copies.values()):
            with suppress(OSError):
                leftover.unlink()
        for subfolder in {(folder / name).parent for name in names} - {folder}:
            with suppress(OSError):  # unless it is empty
                subfolder.rmdir()


def _hidden(path: Path, ending: str) -> Path:
    return path.parent / f".{path.name}.{ending}"


def _write_to_disk(path: Path, content: bytes) -> None:
    with open(path, "wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _replace(path: Path, source: Path | None) -> None:
    """Rename ``source`` to ``path``; with no source, remove ``path``."""
    if source is None:
        path.unlink(missing_ok=True)
    else:
        os.replace(source, path)


def _put_back(folder: Path, names: list[str], copies: dict[str, Path]) -> None:
    """Undo the changes to these files. Their copies are taken off the list, so that one still needed is kept."""
    stuck = []
    for name in names:
        copy = copies.pop(name, None)
        try:
            _replace(folder / name, copy)
        except OSError:
            stuck.append(f"{name} is new" + (f", and the earlier one is in {copy.name}" if copy else ""))
    if stuck:
        raise InputError(f"writing to {folder} failed and could not be undone, so do not use it: {'; '.join(stuck)}")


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
