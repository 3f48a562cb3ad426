"""The files of a study as the workbench sees them: those on disk, under the unsaved edits."""

import difflib
import os
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

from withstand.core.errors import InputError, Problem, listed
from withstand.formats.text import decode, encoded_like, read_from_disk, write_file


class _Seen(NamedTuple):
    stamp: tuple[int, ...]
    content: bytes | None
    """None if it could not be read."""


class Folder:
    """Nothing outside `root` is read or written, even through a link."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.edits: Mapping[Path, bytes] = {}
        self._seen: dict[Path, _Seen] = {}

    def read(self, path: Path) -> bytes:
        if (own := self.inside(path)) not in self._seen:
            self._seen[own] = _look(own)
        content = self.edits.get(own, self._seen[own].content)
        return read_from_disk(own) if content is None else content  # to say why it cannot be read

    def has(self, path: Path) -> bool:
        with suppress(InputError):
            self.read(path)
        return self.inside(path) in self.edits or os.path.lexists(path)

    def with_text(self, path: Path, text: str) -> Mapping[Path, bytes]:
        """The edits, with one more."""
        content = encoded_like(text, self.read(path) if self.has(path) else b"")
        return {**self.edits, self.inside(path): content}

    def unsaved(self) -> list[Path]:
        return [p for p, own in self.edits.items() if own != (self._seen[p].content or b"")]

    def changed_on_disk(self, trust_dates: bool = True) -> dict[Path, bytes | None]:
        changed = {}
        for path, seen in self._seen.items():
            if trust_dates and _stamp(path) == seen.stamp:
                continue
            if (now := _look(path)).content == seen.content:
                self._seen[path] = now
            else:
                changed[path] = now.content
        return changed

    def accept(self, changes: Mapping[Path, bytes | None], keep_edits: bool) -> None:
        """Take these as the files on disk. With `keep_edits`, saving will overwrite them."""
        kept = [path for path in self.unsaved() if keep_edits or path not in changes]
        self.edits = {path: self.edits[path] for path in kept}
        self._seen |= {path: _Seen((), content) for path, content in changes.items()}

    def difference(self, path: Path, content: bytes | None) -> str:
        """What has changed in a file since it was read."""
        try:
            old, new = (
                decode(c or b"", "").split("\n") for c in (self._seen[path].content, content)
            )
        except InputError as error:
            return str(error)
        return "\n".join(list(difflib.unified_diff(old, new, n=1, lineterm=""))[2:])

    def save(self) -> None:
        """All the files or none."""
        unsaved = self.unsaved()
        if changed := self.changed_on_disk(trust_dates=False):
            self._seen |= {path: self._seen[path]._replace(stamp=()) for path in changed}
            names = listed(map(self.name, changed))
            raise InputError(f"{names} changed on disk, so nothing was saved. Look at that first.")
        with ExitStack() as undo:
            for path in unsaved:
                if path.exists() and not os.access(path, os.W_OK):
                    raise InputError(Problem("it is read-only. Allow writing.", self.name(path)))
                write_file(self.inside(path), self.edits[path])
                if (before := self._seen[path].content) is None:
                    undo.callback(path.unlink)
                else:
                    undo.callback(write_file, path, before)
            undo.pop_all()
        self._seen |= {path: _Seen((), self.edits[path]) for path in unsaved}

    def restorable(self, paths: Mapping[Path, bytes]) -> Mapping[Path, bytes]:
        """These files as they now stand, which stays true after a save."""
        return {**{path: self._seen[path].content or b"" for path in paths}, **self.edits}

    def name(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def inside(self, path: Path) -> Path:
        with suppress(OSError, ValueError, RuntimeError):
            if (own := path.resolve()).is_relative_to(self.root):
                return own
        message = "it is outside the study's folder, where the workbench does not go. Move it in."
        raise InputError(Problem(message, path.name))


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return (0,)
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino


def _look(path: Path) -> _Seen:
    stamp = _stamp(path)  # first, so that a change during the reading is noticed later
    try:
        return _Seen(stamp, read_from_disk(path) if path.resolve() == path else None)
    except InputError:
        return _Seen(stamp, None)
