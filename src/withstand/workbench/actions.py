"""All that the page can ask for. Each action's arguments are the keys of its request."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pydantic import NonNegativeInt

from withstand.core import progress
from withstand.core.errors import InputError, Problem, WithstandError, unknown
from withstand.formats.yaml import KeyPath
from withstand.study.paths import dotted
from withstand.study.schema.scenarios import WhatIf
from withstand.workbench import forms, scenes
from withstand.workbench.draft import Draft
from withstand.workbench.explorer import Graph, Order
from withstand.workbench.jobs import Job
from withstand.workbench.previews import Previews

Json = dict[str, Any]
_MOST_PROBLEMS = 200
_BASELINE = "as written"


class Actions:
    """Those that change the draft give the `revision` that the user saw."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._latest: dict[str, object] = {}
        self._previews: Previews | None = None
        self._job: Job | None = None

    def pulse(self) -> Json:
        with self._draft.lock:
            self._draft.watch()
        job = self._job
        is_stale = job and job.stands_for is not self._draft.opened.explorer
        return {"revision": self._draft.revision, "job": job and job.news | {"is_stale": is_stale}}

    def state(self) -> Json:
        draft = self._draft
        with draft.lock:
            opened = draft.opened
            folder = draft.folder
            explorer = opened.explorer
            return {
                "revision": draft.revision,
                "notice": draft.notice,
                "title": explorer.title if explorer else str(opened.data.get("title", "")),
                "is_study": draft.is_study,
                "is_readable": bool(opened.data),
                "is_example": draft.is_example,
                "unsaved": list(map(folder.name, folder.unsaved())),
                "can_undo": bool(draft.past),
                "can_redo": bool(draft.future),
                "renumbered": {dotted(path): when for path, when in draft.renumbered.items()},
                "conflicts": [
                    {"file": folder.name(path), "difference": folder.difference(path, content)}
                    for path, content in draft.conflicts.items()
                ],
                "errors": problems_told(opened.errors),
                "warnings": problems_told(opened.warnings),
                "sections": forms.sections(opened.data, opened.errors),
                "model": explorer
                and {
                    "lenses": explorer.lenses,
                    "times": explorer.times,
                    "unit": explorer.unit,
                    "time_suffix": explorer.time_suffix,
                    "event_tables": explorer.event_tables(),
                    "kept": [
                        {
                            "name": name,
                            "what_if": own.model_dump(mode="json", exclude_defaults=True),
                        }
                        | {"is_scenario": name in opened.data.get("scenarios", ())}
                        for name, own in explorer.kept().items()
                    ],
                    "offers": explorer.offers(),
                },
            }

    def scene(self, lens: str, opened: str = "", around: str = "", is_wide: bool = False) -> Json:
        graphs = self._graphs(lens)
        opened = opened if opened in graphs else ""
        return scenes.scene(graphs[opened], around, is_wide) | {"opened": opened}

    def search(self, lens: str, text: str) -> Json:
        return {"found": scenes.search(self._graphs(lens), text)}

    def levers(self, rows: list[KeyPath]) -> Json:
        return {"levers": self._draft.explorer.levers(rows)}

    def explore(
        self,
        lens: str,
        what_if: WhatIf,
        figure: str = "",
        selected: str = "",
        step: NonNegativeInt = 0,
        tab: str = "",
    ) -> Json:
        with self._newest(lens, tab) as previews:
            known = {warning.message for warning in self._draft.opened.warnings}
            return previews.shown(lens, what_if, figure, selected, step, known)

    def compare(self, lens: str, names: list[str], tab: str = "") -> Json:
        with self._newest(lens, tab) as previews:
            kept = previews.explorer.kept()
            chosen = {name: kept[name] for name in names if name in kept}
            if not chosen:
                raise InputError("choose something to compare.")
            if not any(each.scenario for each in chosen.values()):
                usual = previews.explorer.baseline(next(iter(chosen.values())))
                chosen = {_BASELINE: usual} | chosen
            return previews.compared(lens, chosen)

    def form(self, path: KeyPath, first: NonNegativeInt = 0, sought: str = "") -> Json:
        with self._draft.lock:
            opened = self._draft.opened
            revision = self._draft.revision
        return forms.page(opened.data, opened.errors, path, first, sought) | {"drawn": revision}

    def edit(self, revision: int, path: KeyPath, text: str, drawn: int | None = None) -> Json:
        """`drawn` is the revision of the form that gave the path."""
        with self._at(revision) as draft:
            if not path:
                raise InputError("name the value to change.")
            moves = (draft.renumbered.get(path[:length], 0) for length in range(len(path)))
            if drawn is not None and max(moves) > drawn:
                raise InputError("the rows have just moved, so nothing was changed. Try again.")
            draft.edit(path, forms.typed_value(draft.opened.data, path, text))
        return self.state()

    def add(self, revision: int, path: KeyPath, name: str, texts: dict[str, str]) -> Json:
        with self._at(revision) as draft:
            draft.edit(*forms.new_entry(draft.opened.data, path, name, texts))
        return self.state()

    def keep(self, revision: int, name: str, what_if: WhatIf) -> Json:
        with self._at(revision) as draft:
            name = forms.free_name(name, draft.explorer.kept())
            path, written = draft.explorer.keeping(name, what_if)
            draft.edit(path, _as_text(written))
        return self.state()

    def undo(self, revision: int, back: bool) -> Json:
        with self._at(revision) as draft:
            draft.step(back)
        return self.state()

    def save(self, revision: int) -> Json:
        with self._at(revision) as draft:
            draft.save()
        return self.state()

    def settle(self, revision: int, keep_edits: bool) -> Json:
        with self._at(revision) as draft:
            draft.settle(keep_edits)
        return self.state()

    def run(
        self,
        analyses: list[str],
        what_if: WhatIf,
        uncertainty: bool = False,
        upgrades: bool = False,
        seed: NonNegativeInt = 0,
    ) -> Json:
        with self._draft.lock:
            explorer = self._draft.explorer
            work = explorer.job(Order(analyses, uncertainty, upgrades, seed, what_if))
            self.cancel()
            self._job = Job(work, explorer)
        return self.pulse()

    def cancel(self) -> Json:
        if self._job:
            self._job.cancel()
        return self.pulse()

    @property
    def results(self) -> Mapping[str, bytes]:
        return self._job.files if self._job else {}

    @contextmanager
    def _at(self, revision: int) -> Iterator[Draft]:
        with self._draft.lock:
            self._draft.watch()
            if revision != self._draft.revision:
                raise InputError("the study has just changed elsewhere. Look, and then try again.")
            yield self._draft

    @contextmanager
    def _newest(self, lens: str, tab: str) -> Iterator[Previews]:
        """Long work gives up at its next step once the same tab asks something newer."""

        def give_up_if_old(*_: object) -> None:
            if self._latest[tab] is not turn:
                raise WithstandError("a newer question took the place of this one. Ask again.")

        self._check(lens)
        explorer = self._draft.explorer
        previews = self._previews
        if not previews or previews.explorer is not explorer:
            previews = self._previews = Previews(explorer)
        turn = self._latest[tab] = object()
        with progress.watching(give_up_if_old):
            yield previews

    def _graphs(self, lens: str) -> Mapping[str, Graph]:
        self._check(lens)
        return self._draft.explorer.graphs(lens)

    def _check(self, lens: str) -> None:
        if lens not in (lenses := self._draft.explorer.lenses):
            raise InputError(unknown("view", lens, lenses))


def problems_told(problems: Iterable[Problem]) -> list[Json]:
    told = [{"message": p.message, "place": p.place, "path": p.path} for p in problems]
    return told[:_MOST_PROBLEMS]


def _as_text(value: Any) -> Any:
    """As a YAML file is read: every scalar is text, and one value needs no list."""
    if isinstance(value, dict):
        return {key: _as_text(inner) for key, inner in value.items()}
    if isinstance(value, list):
        is_one = len(value) == 1 and isinstance(value[0], str) and ";" not in value[0]
        return value[0] if is_one else list(map(_as_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return None if value is None else str(value)
