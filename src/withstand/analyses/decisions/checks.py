"""What can be wrong with uncertain values and upgrades."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import combinations

from withstand.analyses.decisions import reach
from withstand.analyses.decisions.discounting import check_discounting
from withstand.analyses.decisions.inputs import (
    blamed_on,
    disputed,
    separate_inputs,
    varied,
    with_new_rows,
)
from withstand.core.errors import InputError, listed
from withstand.engines.optimization.selection import Menu
from withstand.formats.yaml import KeyPath
from withstand.study.paths import dotted, find, value_at
from withstand.study.places import Problems
from withstand.study.schema.study import Study

_MOST = {"samples": 2**16, "most_sets": 10**6, "checks": 2**12}
_MOST_INPUTS = 1000
_MOST_UPGRADES = 200


def menu_of(study: Study) -> Menu:
    upgrades = study.upgrades.items()
    budget = study.decision.budget
    return Menu(
        {name: each.cost for name, each in upgrades},
        {name: each.requires for name, each in upgrades},
        {name: each.excludes for name, each in upgrades},
        math.inf if budget is None else budget,
    )


def check(study: Study, problems: Problems) -> None:
    """All that can be told without running an analysis."""
    decision = study.decision
    for key, most in _MOST.items():
        if not 2 <= getattr(decision, key) <= most:
            problems.add(("decision", key), f"give 2 to {most:,}.")
    for key, most in ("uncertain", _MOST_INPUTS), ("upgrades", _MOST_UPGRADES):
        if len(getattr(study, key)) > most:
            problems.add((key,), f"the limit is {most:,}. Join those that go together.")
    if decision.analysis:
        asked = [name for name, options in study.analyses if options]
        problems.exists(("decision", "analysis"), "analysis", decision.analysis, asked)
    check_discounting(study, problems)
    _check_forms(study, problems)
    _check_joint_draws(study, problems)
    if problems.errors:
        return
    for path in decision.using or ():
        with collecting(problems), blamed_on(study, ("decision", "using", path)):
            find(study, path)
    _check_inputs(study, problems)
    _check_upgrades(study, problems)


@contextmanager
def collecting(problems: Problems) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problems.include(error)


def _check_forms(study: Study, problems: Problems) -> None:
    for name, each in study.uncertain.items():
        path = ("uncertain", name)
        kinds = [each.value, each.factor, each.rated]
        if sum(map(bool, kinds)) != 1 or bool(each.of) == bool(each.rated):
            problems.add(path, 'give "of" with a "value" or a "factor", or else "rated" alone.')
        for indicator in each.rated:
            if not (known := disputed(study)):
                problems.missing(path, "no experts' ratings differ. Add some, or remove this.")
            else:
                problems.exists((*path, "rated"), "disputed indicator", indicator, [*known, "all"])
    for name, upgrade in study.upgrades.items():
        if not (upgrade.set or upgrade.add or upgrade.scale):
            problems.missing(("upgrades", name), 'say what it does, with "set", "add" or "scale".')
        for key in "requires", "excludes":
            for other in getattr(upgrade, key):
                problems.exists(("upgrades", name, key), "upgrade", other, study.upgrades)


def _check_joint_draws(study: Study, problems: Problems) -> None:
    first_of: dict[str, tuple[str, int]] = {}
    for name, each in study.uncertain.items():
        path = "uncertain", name
        spread = each.value or each.factor
        is_drawn = spread is not None and spread.shape == "draws"
        for key in (key for key in ("joint", "prior") if getattr(each, key) and not is_drawn):
            problems.add((*path, key), f'"{key}" is for a list of draws(…). Remove it.')
        if each.prior and each.prior.shape == "draws":
            problems.add((*path, "prior"), 'give a range or a distribution, such as "8 to 12 h".')
        if not (each.joint and spread and is_drawn) or len(spread.amounts) == 1:
            continue
        count = len(spread.amounts)
        first, expected = first_of.setdefault(each.joint, (name, count))
        if count != expected:
            message = f'it has {count} draws, and "{first}" has {expected}.'
            problems.add(path, f"{message} Give as many to all that are drawn jointly.")


def _check_inputs(study: Study, problems: Problems) -> None:
    owners: dict[KeyPath, str] = {}
    for each in (each for each in separate_inputs(study) if each.spread):
        with collecting(problems):
            for path, _ in each.edits(study, 0.5):
                if not each.is_factor and owners.setdefault(path, each.name) != each.name:
                    message = f'"{owners[path]}" also stands for {dotted(path)}. Remove one.'
                    problems.add(("uncertain", each.name), message)
                if not each.is_factor and value_at(study, path) is None:
                    message = f"{dotted(path)} has no value for a plain run. Give it one."
                    problems.add(("uncertain", each.name), message)
            if each.is_factor:
                varied(study, [each], [0.5])
                reach.check_numbers(study, each.of, ("uncertain", each.name), problems)


def _check_upgrades(study: Study, problems: Problems) -> None:
    menu = replace(menu_of(study), budget=math.inf)
    settings: dict[str, dict[KeyPath, object]] = {}
    for name, upgrade in study.upgrades.items():
        if not menu.allows(needed := menu.completed([name])):
            message = f"it needs {listed(sorted(needed))} together, which they exclude. Mend that."
            problems.add(("upgrades", name), message)
        with collecting(problems):
            varied(study, (), (), needed)
            extended = with_new_rows(study, needed)
            own = (upgrade.set or {}).items()
            settings[name] = {p: value for written, value in own for p in find(extended, written)}
            reach.check_settings(extended, settings[name], ("upgrades", name, "set"), problems)
            amounts = [p for p, v in (upgrade.add or {}).items() if not isinstance(v, list | dict)]
            for key, paths in ("add", amounts), ("scale", upgrade.scale or {}):
                reach.check_numbers(extended, paths, ("upgrades", name, key), problems)
    for one, other in combinations(settings, 2):
        clashes = [
            *_clashes(settings[one], settings[other]),
            *_clashes(settings[other], settings[one]),
        ]
        if clashes and menu.allows(menu.completed([one, other])):
            problems.add(
                ("upgrades", other),
                f'"{one}" also sets {min(map(dotted, clashes))}. Let one exclude the other, or '
                "give each key a path of its own.",
            )


def _clashes(own: Mapping[KeyPath, object], other: Mapping[KeyPath, object]) -> Iterator[KeyPath]:
    """A value is also lost if the other replaces what holds it."""
    for path, value in own.items():
        if other.get(path, value) != value or any(path[:n] in other for n in range(len(path))):
            yield path
