"""One hydraulic solution of a damaged network, tried in several ways until one converges."""

import math
from ctypes import byref, c_double, c_long
from typing import Any, NamedTuple

from . import codes
from .links import Links
from .network import SPARE_RESERVOIRS, add_short_pipe
from .outflows import Outflows
from .project import Project
from .pumps import Pumps
from .reach import Reach
from .tanks import Tank
from .units import Units


class _Settings(NamedTuple):
    trials: int
    check_frequency: int
    last_check: int
    damping_limit: float
    accuracy: float = 1e-3
    """The change of all flows as a share of their sum. Alone it says little of a small zone."""
    allows_backflow: bool = False


_OPTIONS = codes.TRIALS, codes.CHECKFREQ, codes.MAXCHECK, codes.DAMPLIMIT, codes.ACCURACY
# A check of statuses in the second trial, as EPANET has by default, often shuts pumps in error.
_USUAL = _Settings(60, 4, 12, 0.0)
_RETRIES = (
    _Settings(100, 3, 12, 0.0),
    _Settings(100, 4, 12, 0.0, allows_backflow=True),
    _Settings(200, 1, 0, 0.0),
    _Settings(400, 10, 100, 0.1),
    _Settings(400, 1, 0, 10.0, allows_backflow=True),
    _Settings(400, 2, 200, 0.01),
    # Where next to nothing flows, rounding errors are a large share of it.
    _Settings(400, 5, 20, 0.0, 0.1),
)
_HEAD_ERROR = 0.001
"""In metres, for any link."""
_FLOW_CHANGE = 1e-4
"""As a share of the demand, for any link or leak. Only a network with leaks needs this limit."""
_RELIEF_HEAD = 500.0
"""In metres above the highest node."""


class Solver:
    """After `solve`, the results are in `heads`, `cut_off` and `leakage`."""

    def __init__(self, project: Project, model: dict[str, Any]) -> None:
        self._project = project
        units = Units(project)
        nodes = project.indices(codes.NODECOUNT)
        junctions = project.junctions()
        self.links = Links(project, model["text"])
        self.outflows = Outflows(project, model)
        self.tanks = [
            Tank(project, project.integer("getnodeindex", name), units) for name in model["tanks"]
        ]
        self._pumps = Pumps(project, self.links.types, self.links.ends)
        ends = self.links.ends
        usable = {link: ends[link] for link in ends if link not in self.links.always_closed}
        sources = nodes[len(junctions) :]
        self._reach = Reach(junctions, sources, usable, self.links.one_way, self.outflows.inflows)
        # Closing a check valve is slow, and a rule would take a closed link for a failed one.
        self._seldom_sealed = self.links.check_valves | self.links.controls.links_in_premises
        highest = max(project.node_value(node, codes.ELEVATION) for node in nodes)
        self._relief_head = highest + _RELIEF_HEAD / units.length
        self._relief_pipes = self._add_relief_pipes()
        self._relieved: list[int] = []
        self._head_array = (c_double * len(nodes))()
        self.heads = memoryview(self._head_array).cast("B").cast("d")
        self.cut_off: frozenset[int] = frozenset()
        self.leakage = 0.0
        self._closed: frozenset[int] = frozenset()
        self._speeds: dict[int, float] = {}
        self._leak_areas: dict[int, float] = {}
        self._dry_tanks: frozenset[int] = frozenset()
        self._is_sealed = False
        self._cut_offs: dict[tuple[frozenset[int], frozenset[int]], frozenset[int]] = {}
        self._resumed_commands: list[float] | None = None
        self._time_pointer = byref(c_long())
        self._limits_flow_change = False
        project.call("setoption", codes.HEADERROR, _HEAD_ERROR / units.length)
        self._apply(_USUAL)

    def resume(self, commands: list[float]) -> None:
        """Start the next solve afresh, from these commands of the controlled links."""
        self._resumed_commands = commands

    def damage(
        self, closed: frozenset[int], speeds: dict[int, float], leak_areas: dict[int, float]
    ) -> None:
        if closed != self._closed:
            self._cut_offs.clear()
        self._closed = closed
        self._leak_areas = leak_areas
        self._speeds = speeds
        self._is_sealed = False

    def prepare(self, seconds: int) -> None:
        dry_tanks = frozenset([tank.node for tank in self.tanks if not tank.volume])
        if not self._is_sealed or dry_tanks != self._dry_tanks:
            self._dry_tanks = dry_tanks
            self._pumps.slow(self._speeds)
            # A control may yet open any link of its own, so only the damage counts here.
            self._seal(self._cut_off_with(frozenset()), self._seldom_sealed)
            self._is_sealed = True
        if self._relieved:
            self._relieve([])
        if self._resumed_commands is not None:
            self._initialize(seconds, self._resumed_commands)
            self._resumed_commands = None
        elif not self._project.is_solver_open:
            self._initialize(seconds, self.links.commands(self.links.controlled))
        else:
            self.links.release_stuck()

    def solve(self, seconds: int) -> bool:
        """After `prepare`. Returns whether it has converged."""
        links = self.links
        switched = links.controls.pressure_switched
        before = links.commands(switched) if switched else []
        is_solved = self._converges()
        if self._relief_pipes and self._open_relief_pipes():
            is_solved = False
        if not is_solved:
            is_solved = self._retry(seconds, before)
        if is_solved:
            self.cut_off = self._cut_off_with(links.closed_by_controls())
        else:
            links.command(switched, before)
            self.give_up(seconds)
        return is_solved

    def give_up(self, seconds: int) -> None:
        """Leave a state from which time can go on, with no flow into or out of any tank."""
        links = self.links
        due = links.controls.due(seconds)
        links.command(list(due), list(due.values()))
        self._initialize(seconds, links.commands(links.controlled))
        # For an upper bound, since a control might have opened its link.
        self.cut_off = self._cut_off_with(frozenset())
        self.leakage = 0.0

    def _retry(self, seconds: int, switched_commands: list[float]) -> bool:
        links = self.links
        self._is_sealed = False
        is_solved = False
        for settings in _RETRIES:
            self._pumps.throttle(self.heads)
            links.command(links.controls.pressure_switched, switched_commands)
            shut = links.closed_by_controls()
            sealed = self._cut_off_with(shut.difference(links.controls.pressure_switched))
            self._seal(sealed, set(shut))
            self._initialize(seconds, links.commands(links.controlled))
            self._apply(settings)
            if settings.allows_backflow:
                converges = self._converges_with_backflow()
            else:
                converges = self._converges()
            if self._open_relief_pipes() or not converges:
                continue
            # A control may have opened a way into a part that was sealed.
            if sealed <= self._cut_off_with(links.closed_by_controls()):
                is_solved = self._pumps.have_head_to_spare(self.heads)
                if is_solved:
                    break
                self._pumps.slow(self._speeds)
        self._apply(_USUAL)
        return is_solved

    def _converges_with_backflow(self) -> bool:
        """EPANET's bar on backflow can make leaks near zero pressure open and shut for ever.

        So water may flow in at first. Leaks that take any are plugged, which only lowers pressures.
        """
        outflows = self.outflows
        plugged: set[int] = set()
        self._project.call("setoption", codes.EMITBACKFLOW, 1.0)
        while self._balances() and (sucking := outflows.plug_inflowing(self.heads)):
            plugged |= sucking
        converges = self._converges()
        self._project.call("setoption", codes.EMITBACKFLOW, 0.0)
        return converges and outflows.lack_pressure(plugged, self.heads)

    def _converges(self) -> bool:
        for _ in range(3):
            if not self._balances():
                return False
            leakage = self.outflows.leakage(self.heads)
            if leakage is not None:
                self.leakage = leakage
                return True
        return False

    def _balances(self) -> bool:
        project = self._project
        code = project.library.EN_runH(project.handle, self._time_pointer)
        project.library.EN_getnodevalues(project.handle, codes.HEAD, self._head_array)
        if code >= codes.FIRST_ERROR or math.isnan(project.statistic(codes.RELATIVEERROR)):
            return False
        # The code will not do: a warning about a pump hides that about unstable statuses.
        return not code or project.statistic(codes.ITERATIONS) <= self._trials

    def _apply(self, settings: _Settings) -> None:
        self._trials = settings.trials
        for option, value in zip(_OPTIONS, settings, strict=False):
            self._project.call("setoption", option, float(value))

    def _initialize(self, seconds: int, commands: list[float]) -> None:
        project = self._project
        project.open_solver()
        for tank in self.tanks:
            tank.restore()
        project.call("initH", codes.INITFLOW)
        project.set_time(codes.HTIME, seconds)
        self.links.restore(commands)
        self._relieve(self._relieved)

    def _cut_off_with(self, shut: frozenset[int]) -> frozenset[int]:
        key = shut, self._dry_tanks
        if key not in self._cut_offs:
            if len(self._cut_offs) > 1000:
                self._cut_offs.clear()
            self._cut_offs[key] = self._reach.cut_off(self._closed | shut, self._dry_tanks)
        return self._cut_offs[key]

    def _seal(self, cut_off: frozenset[int], spared: set[int]) -> None:
        """Still the parts that are cut off. Open pipes without a source make a singular matrix."""
        self.links.take_out(self._closed | (self._reach.links_from(cut_off) - spared))
        self.outflows.update(self._leak_areas, cut_off)
        if self.outflows.has_outlets() != self._limits_flow_change:
            self._limits_flow_change = self.outflows.has_outlets()
            limit = _FLOW_CHANGE * self.outflows.typical_demand if self._limits_flow_change else 0.0
            self._project.call("setoption", codes.FLOWCHANGE, limit)

    def _add_relief_pipes(self) -> dict[int, int]:
        """An inflow with nowhere to go would force its water through closed links."""
        project = self._project
        for name in SPARE_RESERVOIRS:
            reservoir = project.integer("getnodeindex", name)
            project.set_node_value(reservoir, codes.TANKLEVEL, self._relief_head)
        pipes = {}
        for junction in sorted(self.outflows.inflows):
            ends = project.name("getnodeid", junction), SPARE_RESERVOIRS[0]
            pipes[junction] = add_short_pipe(project, f"~withstand-relief-{junction}", *ends)
            project.set_link_value(pipes[junction], codes.INITSTATUS, 0.0)
        return pipes

    def _open_relief_pipes(self) -> bool:
        """Returns whether any more had to open."""
        blocked = [
            junction
            for junction in self._relief_pipes
            if self.heads[junction - 1] > 2 * abs(self._relief_head)
            and junction not in self._relieved
        ]
        self._relieve(self._relieved + blocked)
        return bool(blocked)

    def _relieve(self, junctions: list[int]) -> None:
        for junction in {*self._relieved, *junctions}:
            status = float(junction in junctions)
            self._project.set_link_value(self._relief_pipes[junction], codes.STATUS, status)
        self._relieved = junctions
