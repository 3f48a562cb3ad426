"""What is open in the workbench: its edits, their history, and the files that they belong to."""

import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from withstand.api.sources import is_study
from withstand.core.errors import InputError
from withstand.formats.text import read_text, reading_by
from withstand.formats.yaml import KeyPath
from withstand.formats.yaml_edits import with_value
from withstand.study import examples
from withstand.study.loader import study_file
from withstand.study.rewriting import Rewriting, check_outcome, rewritten
from withstand.workbench.explorer import Explorer
from withstand.workbench.folder import Folder
from withstand.workbench.numbering import check_removal, renumbered
from withstand.workbench.opening import Opened, open_network, open_study, what_ifs_file

_NO_WHAT_IFS = "what_ifs:\n"


class Draft:
    """An edit changes the text of a file in memory, so what is shown is what a save will write.

    It may have errors for a while, as between two edits that belong together.
    """

    def __init__(self, source: str) -> None:
        self.is_study = is_study(Path(source)) or source in examples.example_names()
        self.is_example = source.startswith(examples.PREFIX)
        self._file = (study_file(source) if self.is_study else Path(source)).resolve()
        self.folder = Folder(self._file.parent)
        self.lock = threading.RLock()
        self.revision = 0
        self.notice = ""
        self.conflicts: dict[Path, bytes | None] = {}
        self.past: list[Mapping[Path, bytes]] = []
        self.future: list[Mapping[Path, bytes]] = []
        self.renumbered: dict[KeyPath, int] = {}
        """By list, the last revision at which its rows moved."""
        self.opened = self._open()
        self._last_read = self.opened.data
        if not self.opened.explorer and not self.opened.data:
            raise InputError(*self.opened.errors)

    @property
    def explorer(self) -> Explorer:
        if explorer := self.opened.explorer:
            return explorer
        raise InputError("there are errors, which are listed above. Mend them, or undo.")

    def edit(self, path: KeyPath, value: Any) -> None:
        """None removes a value."""
        before = self.opened
        folder = self.folder
        if not before.data:
            raise InputError(*before.errors)
        if value is None:
            check_removal(before.data, path)
        rewriting = self._rewritten(path, value)
        edits = folder.with_text(rewriting.file, rewriting.text)
        earlier = folder.restorable(edits)
        kept = folder.edits
        folder.edits = edits
        try:
            after = self._open()
            try:
                check_outcome(before.data, after.data, before.places, path, rewriting.value)
            except InputError as error:  # a table that no longer reads has a reason of its own
                reasons = [p for p in after.errors if not p.path and p not in before.errors]
                raise InputError(*(reasons if reasons and after.data else error.problems)) from None
        except BaseException:
            folder.edits = kept
            raise
        self.past = [*self.past, earlier]
        self.future = []
        self._show(after)

    def step(self, back: bool) -> None:
        """Undo or redo."""
        source, target = (self.past, self.future) if back else (self.future, self.past)
        if source:
            target.append(self.folder.restorable(edits := source.pop()))
            self.folder.edits = {**self.folder.edits, **edits}
            self._show(self._open())

    def save(self) -> None:
        if self.is_example:
            raise InputError('an example cannot be changed. Copy it with "withstand new".')
        if self.opened.errors:
            raise InputError("nothing was saved, since there are errors. Mend them, or undo.")
        self.folder.save()
        self._show(self.opened, "Saved.")

    def watch(self) -> None:
        """Reload what has changed on disk, unless it has unsaved edits too."""
        changed = self.folder.changed_on_disk()
        if changed and changed.keys().isdisjoint(self.folder.unsaved()):
            self.conflicts = changed
            self.settle(keep_edits=False)
        elif changed != self.conflicts:
            self.conflicts = changed
            self._show(self.opened)

    def settle(self, keep_edits: bool) -> None:
        """Decide on the conflicts that were shown, and on no later ones."""
        names = ", ".join(map(self.folder.name, self.conflicts))
        self.folder.accept(self.conflicts, keep_edits)
        self.conflicts = {}
        self.past = []
        self.future = []
        self._show(self._open(), "" if keep_edits else f"Reloaded {names}, which changed on disk.")

    def _rewritten(self, path: KeyPath, value: Any) -> Rewriting:
        with reading_by(self.folder.read, self.folder.inside):
            if self.is_study:
                return rewritten(self._file, self.opened.places, path, value)
            notes = what_ifs_file(self._file)
            text = read_text(notes) if self.folder.has(notes) else ""
            return Rewriting(notes, with_value(text or _NO_WHAT_IFS, path, value), value)

    def _open(self) -> Opened:
        return (open_study if self.is_study else open_network)(self.folder, self._file)

    def _show(self, opened: Opened, notice: str = "") -> None:
        self.opened = opened
        self.notice = notice
        self.revision += 1
        if opened.data:
            moved = dict.fromkeys(renumbered(self._last_read, opened.data), self.revision)
            self.renumbered = self.renumbered | moved
            self._last_read = opened.data
