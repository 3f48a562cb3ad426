"""Takes links out of service, and gives them back as their controls would have left them.

While a link is out, its controls and rules act on a stand-in: a valve between two spare
reservoirs, through which nothing flows. So EPANET itself keeps track of their commands.
"""

from . import codes
from .controls import LEAST_SETTING, Controls
from .network import SPARE_RESERVOIRS
from .project import Project

_ONE_WAY = codes.CVPIPE, codes.PUMP, codes.PRV, codes.PSV
_STAND_IN_DIAMETER = 0.001


class Links:
    def __init__(self, project: Project, text: str) -> None:
        self._project = project
        indices = project.indices(codes.LINKCOUNT)
        self.types = {link: project.integer("getlinktype", link) for link in indices}
        self.ends = {link: tuple(project.get_all("getlinknodes", "ii", link)) for link in indices}
        self.one_way = {link for link in indices if self.types[link] in _ONE_WAY}
        self.check_valves = self._of_type(codes.CVPIPE)
        self.controls = Controls(project, text, self.types)
        self.out: frozenset[int] = frozenset()
        self._pressure_valves = sorted(self._of_type(codes.PRV) | self._of_type(codes.PSV))
        pumps = sorted(self._of_type(codes.PUMP))
        self._power_pumps = [pump for pump in pumps if project.link_value(pump, codes.PUMP_POWER)]
        self._patterns = {
            pump: pattern
            for pump in pumps
            if (pattern := project.link_value(pump, codes.LINKPATTERN))
        }
        self._initial = {link: self._initial_command(link) for link in indices}
        self.controlled = sorted({*self.controls.links, *self._patterns})
        self.initial_commands = [self._initial[link] for link in self.controlled]
        self.always_closed = {
            link for link, command in self._initial.items() if command == codes.SET_CLOSED
        }.difference(self.controlled)
        self._stand_ins = {link: self._add_stand_in(link) for link in self.controlled}

    def take_out(self, links: frozenset[int]) -> None:
        """Close these, and give back all others. This may close the solver."""
        for link in self.out - links:
            self._give_back(link)
        for link in links - self.out:
            self._close(link)
        self.out = links

    def commands(self, links: list[int]) -> list[float]:
        return [self._read(self._holder(link)) for link in links]

    def command(self, links: list[int], commands: list[float]) -> None:
        for link, command in zip(links, commands, strict=True):
            holder = self._holder(link)
            if self._read(holder) != command:
                self._write(holder, command)

    def restore(self, commands: list[float]) -> None:
        """After the solver is initialized, which gives every link its initial status."""
        for link in self.out:
            self._project.set_link_value(link, codes.STATUS, 0.0)
        for link, command in zip(self.controlled, commands, strict=True):
            if link in self.out or command != self._initial[link]:
                self._write(self._holder(link), command)

    def closed_by_controls(self) -> frozenset[int]:
        value = self._project.link_value
        closed = []
        for link in self.controlled:
            holder = self._stand_ins[link] if link in self.out else link
            if value(holder, codes.PUMP_STATE) != codes.STATE_CLOSED:
                continue
            # A valve with a setting has closed by itself, and may open again.
            if self._read(holder) == codes.SET_CLOSED:
                closed.append(link)
        return frozenset(closed)

    def release_stuck(self) -> None:
        """Undo two statuses that EPANET keeps after their cause is gone.

        A constant-power pump that once had no flow never starts again, and a pressure valve that
        once had no supply stays wide open.
        """
        value = self._project.link_value
        for pump in self._power_pumps:
            if value(pump, codes.PUMP_STATE) == codes.STATE_TEMPCLOSED:
                self._write(pump, self._read(pump))
        for valve in self._pressure_valves:
            if value(valve, codes.PUMP_STATE) == codes.STATE_XPRESSURE:
                self._write(valve, self._read(valve))

    def _of_type(self, link_type: int) -> set[int]:
        return {link for link, actual in self.types.items() if actual == link_type}

    def _holder(self, link: int) -> int:
        return self._stand_ins[link] if link in self.out else link

    def _initial_command(self, link: int) -> float:
        project = self._project
        status = project.link_value(link, codes.INITSTATUS)
        setting = project.link_value(link, codes.INITSETTING)
        if status == 0:
            return codes.SET_CLOSED
        if self.types[link] == codes.PUMP:
            return setting or codes.SET_CLOSED
        if status == 1 or self.types[link] == codes.GPV:
            return codes.SET_OPEN
        if setting == 0:
            project.set_link_value(link, codes.INITSETTING, LEAST_SETTING)
        return setting or LEAST_SETTING

    def _add_stand_in(self, link: int) -> int:
        name = f"~withstand-stand-in-{link}"
        stand_in = self._project.integer("addlink", name, codes.TCV, *SPARE_RESERVOIRS)
        self._project.set_link_value(stand_in, codes.DIAMETER, _STAND_IN_DIAMETER)
        self._project.set_link_value(stand_in, codes.INITSTATUS, 0.0)
        return stand_in

    def _close(self, link: int) -> None:
        if link in self.check_valves:
            self._set_type(link, codes.PIPE)
        if link in self._stand_ins:
            self._write(self._stand_ins[link], self._read(link))
            self.controls.point(link, self._stand_ins[link])
        if link in self._patterns:
            self._project.set_link_value(link, codes.LINKPATTERN, 0.0)
        self._project.set_link_value(link, codes.STATUS, 0.0)

    def _give_back(self, link: int) -> None:
        if link in self.check_valves:
            self._set_type(link, codes.CVPIPE)
        elif link in self._stand_ins:
            self._write(link, self._read(self._stand_ins[link]))
            self.controls.point(link, link)
        else:
            self._write(link, self._initial[link])
        if link in self._patterns:
            self._project.set_link_value(link, codes.LINKPATTERN, self._patterns[link])

    def _set_type(self, link: int, link_type: int) -> None:
        """EPANET will not set the status of a pipe with a check valve."""
        self._project.close_solver()
        self._project.set_link_type(link, link_type)

    def _read(self, link: int) -> float:
        value = self._project.link_value
        link_type = self.types.get(link, codes.TCV)
        is_closed = value(link, codes.PUMP_STATE) == codes.STATE_CLOSED
        if link_type == codes.PUMP:
            return codes.SET_CLOSED if is_closed else value(link, codes.SETTING) or codes.SET_CLOSED
        setting = 0.0 if link_type in (codes.PIPE, codes.GPV) else value(link, codes.SETTING)
        return setting or (codes.SET_CLOSED if is_closed else codes.SET_OPEN)

    def _write(self, link: int, command: float) -> None:
        set_value = self._project.set_link_value
        # From closed, EPANET also resets a valve's status and a constant-power pump's flow.
        set_value(link, codes.STATUS, 0.0)
        if command == codes.SET_OPEN:
            set_value(link, codes.STATUS, 1.0)
        elif command != codes.SET_CLOSED:
            set_value(link, codes.SETTING, command)
