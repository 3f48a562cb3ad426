"""A model's simple controls and rule actions, which can be pointed at another link.

A link's *command* is what it was last told to be: `SET_CLOSED`, `SET_OPEN`, or a pump's speed or
a valve's setting. Its status may differ, as when a pump cannot deliver the head.
"""

from typing import NamedTuple

from . import codes
from .project import Project

LEAST_SETTING = 1e-9
"""In place of a valve's setting of 0, which the toolkit does not tell from having none."""
_DAY = 86400


class _Control(NamedTuple):
    number: int
    kind: int
    command: float
    node: int
    level: float


class _Action(NamedTuple):
    setter: str
    rule: int
    number: int
    status: int
    setting: float


class Controls:
    def __init__(self, project: Project, text: str, link_types: dict[int, int]) -> None:
        self._project = project
        self._link_types = link_types
        self._controls: dict[int, list[_Control]] = {}
        self._actions: dict[int, list[_Action]] = {}
        self.links_in_premises: set[int] = set()
        self._read_controls(text)
        self._read_rules()
        self.links = sorted({*self._controls, *self._actions})
        junctions = project.junctions()
        self.pressure_switched = [
            link
            for link, controls in self._controls.items()
            if any(control.node in junctions for control in controls)
        ]
        self._start_time = project.time(codes.STARTTIME)
        # Writing rounds the levels, so they are written once before any solve.
        for link in self.links:
            self.point(link, link)

    def point(self, link: int, target: int) -> None:
        """Let the controls and rules of `link` act on `target`."""
        for number, kind, command, node, level in self._controls.get(link, ()):
            self._project.call("setcontrol", number, kind, target, command, node, level)
        for setter, rule, number, status, setting in self._actions.get(link, ()):
            self._project.call(setter, rule, number, target, status, setting)

    def due(self, seconds: int) -> dict[int, float]:
        """By link, the command of a timer or clock control at this time."""
        times = {codes.TIMER: seconds, codes.TIMEOFDAY: (seconds + self._start_time) % _DAY}
        return {
            link: control.command
            for link, controls in self._controls.items()
            for control in controls
            if times.get(control.kind) == control.level
        }

    def _read_controls(self, text: str) -> None:
        project = self._project
        lines = text.partition("\n[CONTROLS]\n")[2].splitlines()
        for number in project.indices(codes.CONTROLCOUNT):
            kind, link, command, node, level = project.get_all("getcontrol", "iidid", number)
            if not project.integer("getcontrolenabled", number):
                # EPANET acts on a junction's pressure even if the control is disabled.
                project.call("setcontrol", number, kind, 0, command, node, level)
                project.call("setcontrolenabled", number, 0)
                continue
            link_type = self._link_types[link]
            if link_type == codes.GPV:
                # The toolkit gives the valve's curve, and not whether it opens or closes.
                command = float(lines[number - 1].split()[2].upper().startswith("OPEN"))
            if link_type in (codes.PIPE, codes.GPV):
                command = codes.SET_OPEN if command > 0 else codes.SET_CLOSED
            elif command == 0:
                command = codes.SET_CLOSED if link_type == codes.PUMP else LEAST_SETTING
            control = _Control(number, kind, command, node, round(level, 9))
            self._controls.setdefault(link, []).append(control)

    def _read_rules(self) -> None:
        project = self._project
        for rule in project.indices(codes.RULECOUNT):
            premises, then_count, else_count, _ = project.get_all("getrule", "iiid", rule)
            for number in range(1, premises + 1):
                _, subject, index, *_ = project.get_all("getpremise", "iiiiiid", rule, number)
                if subject == codes.R_LINK:
                    self.links_in_premises.add(index)
            for number in range(1, then_count + 1):
                self._read_action("thenaction", rule, number)
            for number in range(1, else_count + 1):
                self._read_action("elseaction", rule, number)

    def _read_action(self, clause: str, rule: int, number: int) -> None:
        link, status, setting = self._project.get_all("get" + clause, "iid", rule, number)
        if setting == 0 and self._link_types[link] == codes.PUMP:
            # A stand-in is a valve, which a setting of 0 would not close.
            status = codes.R_IS_CLOSED
        elif setting == 0:
            setting = LEAST_SETTING
        action = _Action("set" + clause, rule, number, status, setting)
        self._actions.setdefault(link, []).append(action)
