"""Reading EPANET's input files."""

import gzip
import zipfile

import pytest
from pytest import approx  # noqa: PT013

from inp_files import PSI, TOWN, damage_to, model_of, write_inp
from withstand.core.errors import InputError
from withstand.engines.hydraulics import toolkit
from withstand.engines.hydraulics.process import ToolkitCrashError
from withstand.engines.hydraulics.steady import SteadySolver
from withstand.formats.epanet import is_inp, read_inp, reader
from withstand.formats.text import confined_to


def with_more(text):
    """The addition starts on line 11."""
    return TOWN.replace("[END]", text)


def assert_is_the_town(path):
    model = model_of(path)
    snapshots = SteadySolver(model).solve(damage_to(model, model.links[0]))
    assert (snapshots.served * snapshots.demands).sum() == approx(116.5, abs=0.1)


def test_net3(data):
    network = read_inp(data / "water" / "Net3.inp")
    assert network.title == "EPANET Example Network 3"
    assert (network.flow_unit, network.pressures, network.period) == ("gpm", None, 24)
    assert (len(network.nodes), len(network.links), network.warnings) == (97, 119, [])
    assert all(node.point for node in network.nodes)
    assert [link.id for link in network.links if link.kind == "pump"] == ["10", "335"]


def test_elements_keep_their_places_and_sizes(tmp_path):
    drawing = "[COORDINATES]\nhill 1 2\nghost 3 4\nworks x y\n[VERTICES]\nold 5 6\nold 7 8\nno 1 1"
    network = read_inp(write_inp(tmp_path, with_more(drawing)))
    assert network.nodes == [
        ("hill", "junction", "town.inp, line 2", (1, 2), approx(500)),
        ("works", "reservoir", "town.inp, line 4", None, 0),
    ]
    old = network.links[1]
    assert old[:5] == ("old", "pipe", "town.inp, line 7", "works", "hill")
    assert (old.length, old.diameter) == approx((9144, 0.1524))
    assert old.vertices == ((5, 6), (7, 8))


def test_mean_demand_leaves_out_inflows(tmp_path):
    addition = """Demand Multiplier 2\n[TIMES]\nPattern Timestep 2:00
        [PATTERNS]\n1 1 3\ntidal -10 0 0\nunused 1 2 3 4 5\n[DEMANDS]\nhill 10\nhill 2 tidal"""
    network = read_inp(write_inp(tmp_path, with_more(addition)))
    assert network.period == 12
    assert network.nodes[0].mean_demand == approx(2 * (0 + 30 + 10 + 10 + 10 + 30) / 6)


def test_a_long_pattern_is_read_whole(tmp_path):
    factors = " ".join(["0.000000"] * 399 + ["400"])
    network = read_inp(write_inp(tmp_path, with_more(f"[PATTERNS]\n1 {factors}")))
    assert (network.nodes[0].mean_demand, network.period) == approx((500, 168))


@pytest.mark.parametrize(
    "text",
    [
        TOWN.replace(" ", "\t").replace("\n", " ; a [comment]\r\n"),
        "\ufeff" + TOWN.lower(),
        TOWN.replace("[END]\n", "").rstrip(),
        TOWN + "[JUNCTIONS]\nignored 0",
        TOWN.replace("500\n", "500 ;" + "long " * 900 + "\n").replace(" 12 ", " " * 2000 + "12 "),
        TOWN.replace("hill", '"Upper hill"').replace("old", '"old [main]"'),
        TOWN.replace("hill", "Водонапорная_башня_на_холме").replace("works", "浄水場"),
        TOWN.replace("old", "[pipes]\nold").replace("12", "12." + "0" * 40),
        "[PIPES]" + TOWN.partition("[PIPES]")[2].replace("[END]", TOWN.partition("[PIPES]")[0]),
        with_more("Quality Trace gone\n[QUALITY]\ngone 1\n[SOURCES]\ngone CONCEN 1\n[MIXING]\nx y"),
        with_more("Pattern\nSpecific Diffusivity 3\n[TIMES]\nStatistic Averaged\n[ENERGY]\nPump x"),
        with_more("[DEMANDS]\nhill 250\nMULTIPLY 2"),
        with_more("Demand Model DDA\nMinimum Pressure 0\nRequired Pressure 0\n[EMPTY]"),
        with_more("[RULES]\nRULE a long name\nIF SYSTEM TIME > 5\nTHEN PIPE old STATUS IS OPEN"),
    ],
    ids=range(14),
)
def test_files_as_programs_save_them(tmp_path, text):
    path = write_inp(tmp_path, text)
    assert not read_inp(path).warnings
    assert_is_the_town(path)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_ids_are_as_written(tmp_path, encoding):
    text = TOWN.replace("hill", '"Château d\'eau"').replace("500", '500 "été sec"', 1)
    path = write_inp(tmp_path, '[PATTERNS]\n"été sec" 1\n' + text, encoding=encoding)
    assert read_inp(path).nodes[0].id == "Château d'eau"
    assert_is_the_town(path)


def test_packed_files(tmp_path):
    (tmp_path / "town.INP.gz").write_bytes(gzip.compress(TOWN.encode()))
    with zipfile.ZipFile(tmp_path / "town.zip", "w") as archive:
        archive.writestr("town.inp", TOWN)
    for name in "town.INP.gz", "town.zip":
        assert is_inp(tmp_path / name)
        assert_is_the_town(tmp_path / name)
    assert not is_inp(tmp_path / "case.m")


def test_the_guard_applies(tmp_path):
    path = write_inp(tmp_path, TOWN)
    with confined_to(tmp_path / "study"), pytest.raises(InputError, match="outside"):
        read_inp(path)


def test_what_is_unknown_gives_one_warning(tmp_path):
    path = write_inp(tmp_path, with_more("Engine Fast\n[SCENARIOS]\nbase\n[VSD_PUMPS]\n1 2"))
    (warning,) = read_inp(path).warnings
    assert '"[SCENARIOS]", "[VSD_PUMPS]" and "Engine Fast"' in warning
    assert_is_the_town(path)


def test_no_other_file_is_touched(tmp_path):
    other = tmp_path / "other"
    addition = f"""Hydraulics Save {other}\nHYDR USE {other}\nMap {other}
        [REPORT]\nFile {other}\n[BACKDROP]\nFile {other}
        [PATTERNS]\n"[REPORT]" 1"""
    path = write_inp(tmp_path, with_more(addition))
    text = read_inp(path).text
    assert "other" not in text
    assert "REPORT" not in text
    assert_is_the_town(path)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", None),
        ("Demand Model DDA\nRequired Pressure 0.1\nPressure Exponent 0.5", None),
        ("Required Pressure 30\nMinimum Pressure 5", (5 * PSI, 30 * PSI, 0.5)),
        ("Demand Model PDA", (0, 0.1 * PSI, 0.5)),
        ("Required Pressure 30\nSpecific Gravity 1.2", (0, 30 * PSI, 0.5)),
        ("Units LPS\nRequired Pressure 15\nPressure Exponent 1", (0, 15, 1)),
        ("Units LPS\nRequired Pressure 15\nSpecific Gravity 1.2", (0, 18, 0.5)),
        ("Units CMH\nPressure kPa\nRequired Pressure 98.0665", (0, 10, 0.5)),
        ("Units CMH\nPressure bar\nRequired Pressure 0.980665", (0, 10, 0.5)),
    ],
)
def test_pressures(tmp_path, options, expected):
    pressures = read_inp(write_inp(tmp_path, with_more(options))).pressures
    assert pressures == (expected and approx(expected, rel=1e-3))


@pytest.mark.parametrize(
    ("addition", "words"),
    [
        ("Demand Model PDA", "no required pressure"),
        ("Pressure Meters", "before 2.3"),
        ("[TANKS]\ntower 100 1 0 5 0", "never runs dry"),
    ],
)
def test_doubtful_input_gives_a_warning(tmp_path, addition, words):
    (warning,) = read_inp(write_inp(tmp_path, with_more(addition))).warnings
    assert words in warning


RULE = "[RULES]\nRULE 1\nIF SYSTEM TIME > 5\n"


@pytest.mark.parametrize(
    ("addition", "line", "words"),
    [
        ("[PIPES]\nnew works hil 1 1 1", 12, 'no node "hil". Did you mean "hill"?'),
        ('[PIPES]\nnew works "côte est" 1 1 1', 12, 'no node "côte est"'),
        ("[PIPES]\nnew works hill 1,5 1 1", 12, '"1,5" is not a valid number'),
        ("[PIPES]\nnew works hill 5² 1 1", 12, '"5²" is not a valid number'),
        ("[PIPES]\nnew works hill nan 1 1", 12, "not a finite number"),
        ("[PIPES]\nnew works hill 100", 12, "incomplete"),
        ("[PIPES\nnew works hill 1 1 1" + " 0" * 600, 12, "too long"),
        ("[PIPES]\nold works hill 1 1 1", 12, '"old" is used twice'),
        ("[PIPES]\nnew hill hill 1 1 1", 12, "same node"),
        ("[PIPES]\nnew works hill 1 1 1 0 CV\n[STATUS]\nnew Closed", 14, "check valve"),
        ("[JUNCTIONS]\nalone 5", 12, '"alone" is not connected'),
        ("[DEMANDS]\nhill 5 daily", 12, 'no pattern "daily"'),
        ("[TANKS]\ntower 100 9 0 5 10", 12, "out of order"),
        ("[PUMPS]\npump works hill HEAD none", 12, 'no curve "none"'),
        ("[PUMPS]\npump works hill SPEED 1", 12, "no head curve or power"),
        ("[PUMPS]\npump works hill HEAD c\n[CURVES]\nc 1 5\nc 2 9", 12, "heads that fall"),
        ("[CURVES]\nc 2 5\nc 1 4", 12, "do not increase"),
        ("[VALVES]\nvalve works hill 6 PRV 20", 12, "short pipe"),
        ("[CONTROLS]\nLINK olde OPEN AT TIME 1", 12, 'no link "olde"'),
        (RULE + "THEN PIPE olde STATUS IS OPEN", 14, 'no link "olde"'),
        (RULE + "THEN PIPE old OPEN", 14, "cannot read"),
        ("Units gallons", 11, '"gallons" is not a value'),
        ("Units", 11, "incomplete"),
        ("Minimum Pressure 30\nRequired Pressure 20", 12, "above the minimum"),
    ],
)
def test_faults_are_at_the_users_line(tmp_path, addition, line, words):
    with pytest.raises(InputError) as caught:
        read_inp(write_inp(tmp_path, with_more(addition)))
    (problem,) = caught.value.problems
    assert problem.place == f"town.inp, line {line}"
    assert words in problem.message


def test_every_fault_is_listed(tmp_path):
    with pytest.raises(InputError) as caught:
        read_inp(write_inp(tmp_path, TOWN.replace("works 170", "plant 170")))
    assert [problem.place[-1] for problem in caught.value.problems] == ["6", "7"]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("town.inp", " \n", "it is empty"),
        ("town.inp", "*HEADING\nA model of another program", "no junctions"),
        ("town.inp", TOWN.replace("RESERVOIRS", "JUNCTIONS"), "no tank or reservoir"),
        ("town.net", "\x06\x09<EPANET2>\x03\0\0", "File > Export > Network"),
    ],
)
def test_files_without_a_network(tmp_path, name, text, words):
    path = write_inp(tmp_path, text, name)
    assert is_inp(path)
    with pytest.raises(InputError, match=words):
        read_inp(path)


def test_a_crash_is_an_input_error(tmp_path, monkeypatch):
    def crash(text):
        raise ToolkitCrashError

    monkeypatch.setattr(reader, "describe", crash)
    with pytest.raises(InputError, match=r"town\.inp: the EPANET toolkit crashed"):
        read_inp(write_inp(tmp_path, TOWN))


def test_without_the_extra(tmp_path, monkeypatch):
    monkeypatch.setattr(toolkit, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r'pip install "\.\[water\]"'):
        read_inp(write_inp(tmp_path, TOWN))
