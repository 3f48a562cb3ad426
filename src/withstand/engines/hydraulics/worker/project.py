"""One open EPANET project, through ctypes."""

import os
from ctypes import CDLL, byref, c_double, c_int, c_long, c_void_p, create_string_buffer
from typing import Any

from . import codes

_INPUT = "model.inp"
_OUTPUT_TYPES: dict[str, Any] = {"i": c_int, "l": c_long, "d": c_double}


class ToolkitError(Exception):
    def __init__(self, function: str, code: int) -> None:
        super().__init__(f"EN_{function} gave error {code}")
        self.code = code


class Project:
    def __init__(self, library: CDLL) -> None:
        self.library = library
        self.handle = c_void_p()
        self.is_solver_open = False
        self._value = c_double()
        self._value_pointer = byref(self._value)
        library.EN_createproject(byref(self.handle))

    def open(self, text: str, report: str = os.devnull) -> None:
        with open(_INPUT, "wb") as file:  # noqa: PTH123 (starts faster)
            file.write(text.encode())
        try:
            self.call("open", _INPUT, report, "")
        finally:
            os.remove(_INPUT)  # noqa: PTH107

    def delete(self) -> None:
        self.close_solver()
        self.library.EN_close(self.handle)
        self.library.EN_deleteproject(self.handle)

    def open_solver(self) -> None:
        if not self.is_solver_open:
            self.call("openH")
            self.is_solver_open = True

    def close_solver(self) -> None:
        """EPANET reads link types and pump curves only as its solver opens."""
        if self.is_solver_open:
            self.call("closeH")
            self.is_solver_open = False

    def call(self, function: str, *arguments: Any) -> None:
        """Python's `float` is passed as a double, `int` as an int and `str` as text."""
        code = getattr(self.library, "EN_" + function)(self.handle, *map(_to_c, arguments))
        if code >= codes.FIRST_ERROR:
            raise ToolkitError(function, code)

    def get_all(self, function: str, types: str, *arguments: Any) -> list[Any]:
        """The outputs of a function. `types` has i, l or d for each int, long or double."""
        outputs = [_OUTPUT_TYPES[letter]() for letter in types]
        self.call(function, *arguments, *map(byref, outputs))
        return [output.value for output in outputs]

    def integer(self, function: str, *arguments: Any) -> int:
        return self.get_all(function, "i", *arguments)[0]

    def number(self, function: str, *arguments: Any) -> float:
        return self.get_all(function, "d", *arguments)[0]

    def name(self, function: str, index: int) -> str:
        buffer = create_string_buffer(64)
        self.call(function, index, buffer)
        return buffer.value.decode()

    def indices(self, count: int) -> range:
        return range(1, self.integer("getcount", count) + 1)

    def junctions(self) -> range:
        return range(1, len(self.indices(codes.NODECOUNT)) - len(self.indices(codes.TANKCOUNT)) + 1)

    def time(self, parameter: int) -> int:
        return self.get_all("gettimeparam", "l", parameter)[0]

    def set_time(self, parameter: int, seconds: int) -> None:
        if code := self.library.EN_settimeparam(self.handle, parameter, c_long(seconds)):
            raise ToolkitError("settimeparam", code)

    def statistic(self, kind: int) -> float:
        self.library.EN_getstatistic(self.handle, kind, self._value_pointer)
        return self._value.value

    def node_value(self, node: int, quantity: int) -> float:
        if code := self.library.EN_getnodevalue(self.handle, node, quantity, self._value_pointer):
            raise ToolkitError("getnodevalue", code)
        return self._value.value

    def link_value(self, link: int, quantity: int) -> float:
        if code := self.library.EN_getlinkvalue(self.handle, link, quantity, self._value_pointer):
            raise ToolkitError("getlinkvalue", code)
        return self._value.value

    def set_node_value(self, node: int, quantity: int, value: float) -> None:
        if code := self.library.EN_setnodevalue(self.handle, node, quantity, c_double(value)):
            raise ToolkitError("setnodevalue", code)

    def set_link_value(self, link: int, quantity: int, value: float) -> None:
        if code := self.library.EN_setlinkvalue(self.handle, link, quantity, c_double(value)):
            raise ToolkitError("setlinkvalue", code)

    def set_link_type(self, link: int, link_type: int) -> None:
        self.call("setlinktype", byref(c_int(link)), link_type, codes.UNCONDITIONAL)

    def set_base_demand(self, junction: int, category: int, base: float) -> None:
        if code := self.library.EN_setbasedemand(self.handle, junction, category, c_double(base)):
            raise ToolkitError("setbasedemand", code)

    def curve(self, index: int) -> list[tuple[float, float]]:
        points = range(1, self.integer("getcurvelen", index) + 1)
        return [tuple(self.get_all("getcurvevalue", "dd", index, point)) for point in points]

    def set_curve(self, index: int, points: list[tuple[float, float]]) -> None:
        x, y = ((c_double * len(points))(*values) for values in zip(*points, strict=True))
        self.call("setcurve", index, x, y, len(points))


def _to_c(argument: Any) -> Any:
    if isinstance(argument, float):
        return c_double(argument)
    return argument.encode() if isinstance(argument, str) else argument
