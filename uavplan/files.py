"""Write several files so that a failure changes none of them, and keep text from becoming a formula."""

import os
import shutil
import signal
import threading
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from uavlib.errors import InputError
from uavlib.safe_io import cannot_write, hidden, write_to_disk


def write_together(folder: Path, contents: Mapping[str, bytes], outdated: Iterable[str] = ()) -> None:
    """Write all of the files or none, and remove those in ``outdated`` that are not among them in the same step.

    The new files are written under scratch names, and then renamed. If one cannot be, as when another program has
    the old one open, those before it are put back from copies. A name may lead through one subfolder, which is made
    if need be, and removed if it ends up empty.
    """
    token = uuid.uuid4().hex[:8]
    names = [*contents, *(name for name in outdated if name not in contents and os.path.lexists(folder / name))]
    scratch = {name: hidden(folder / name, f"{token}.tmp") for name in contents}
    # The last file needs no copy, since nothing can fail after it.
    copies = {name: hidden(folder / name, f"{token}.old") for name in names[:-1] if os.path.lexists(folder / name)}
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
                write_to_disk(scratch[name], contents[name])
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
        raise cannot_write(path, error) from None
    finally:
        for leftover in (*scratch.values(), *copies.values()):
            with suppress(OSError):
                leftover.unlink()
        for subfolder in {(folder / name).parent for name in names} - {folder}:
            with suppress(OSError):  # unless it is empty
                subfolder.rmdir()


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
