"""The examples, the manual's studies and the reference data hold no likely slip."""

import re
from pathlib import Path

import pytest

from shelby import shelby
from slips import BRIDGE, slips
from withstand.core.intensities import Intensity
from withstand.core.plausible import MEDIAN_HEADROOM, RANGES
from withstand.engines.damage import hazus
from withstand.study.examples import example_folder, example_names
from withstand.study.loader import load_study
from withstand.study.schema.scenarios import Hazard
from withstand.study.slips import slips_in
from withstand.study.slips.intensities import scale_of

ROOT = Path(__file__).parents[2]
STUDIES = [
    *map(example_folder, example_names()),
    *sorted((ROOT / "tests/compatibility/format-1").iterdir()),
    *sorted((ROOT / "tests/compatibility/inputs").glob("*.yaml")),
]


@pytest.mark.parametrize("study", STUDIES, ids=lambda path: "/".join(path.parts[-2:]))
def test_the_examples(study):
    assert slips(study) == []


def test_the_studies_of_the_manual(tmp_path):
    pages = [page.read_text("utf-8") for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"))]
    blocks = [block for page in pages for block in re.findall(r"```yaml\n(.*?)```", page, re.S)]
    whole = [b for b in blocks if "\nanalyses:" in b and not re.search(r"\.(csv|xml|xlsx|tif)", b)]
    assert len(whole) > 5
    for block in whole:
        opening = "" if "format:" in block else "format: 2\ntitle: Manual\n"
        (tmp_path / "study.yaml").write_text(opening + block, encoding="utf-8")
        assert slips(tmp_path) == []


def test_every_class_of_hazus_is_plausible():
    for known in hazus.classes().values():
        measure = scale_of("quake", Hazard(measure=known.measure, unit=known.unit)).measure
        for curve in (curve for curve in known.curves if curve.median < float("inf")):
            median = Intensity(curve.median, known.unit).to(measure.unit)
            assert measure.least <= median <= MEDIAN_HEADROOM * measure.most
            assert RANGES["dispersion"].holds(curve[1])


def test_shelby_county(data):
    assert slips(shelby(data / "shelby")) == []


def test_shelby_county_with_its_degrees_as_x_and_y(data):
    study = shelby(data / "shelby")
    for part in study["nodes"]:
        part["columns"] = {"id": part["columns"]["id"], "x": "X", "y": "Y"}
    (warning,) = slips(study)
    assert re.match(r'.*PowerNodes.csv, row 2, column "X": .* look like degrees', warning)


@pytest.mark.parametrize("grid", ["bay_crop", "grid"])
def test_the_bridges_of_alameda_under_loma_prieta(grid, data):
    folder = data / "earthquake"
    portfolio = {
        "hazard": "quake",
        "assets": str(folder / "alameda_bridges.geojson"),
        "columns": {"id": "STRUCTURE_NUMBER", "type": "BridgeClass", "skew": "Skew"},
        "types": dict.fromkeys(["201", "502", "605", "316"], "plant"),
        "shakemap": str(folder / f"shakemap_loma_prieta_{grid}.xml"),
    }
    assert slips(BRIDGE | {"portfolios": {"bridges": portfolio}}) == []


def test_the_transcribed_curves_of_water_facilities(data):
    folder = data / "earthquake"
    named = {"type": "asset", "state": "damage_state"}
    times = {"mean": "mean_days", "deviation": "sd_days"}
    study = BRIDGE | {
        "assets": {"plant": {"type": "water_treatment_anchored"}},
        "damage_states": ["slight", "moderate", "extensive", "complete"],
        "fragilities": {
            "file": str(folder / "water_facility_fragility_transcribed.csv"),
            "columns": named | {"median": "median_pga_g", "dispersion": "beta"},
            "values": {"hazard": "quake"},
        },
        "restorations": {
            "file": str(folder / "restoration_transcribed.csv"),
            "columns": named | times,
            "values": {"hazard": "quake"},
        },
    }
    assert unchecked_slips(study) == []


def unchecked_slips(source):
    """For tables that do not make a whole study."""
    return slips_in(load_study(source, lambda *_: None)[0])


def test_the_outage_rates_and_places_of_the_reliability_test_systems(data):
    def rows(file, **columns):
        return {"file": str(data / "reliability" / file), "columns": columns}

    study = {
        "format": 2,
        "title": "RTS",
        "components": [
            rows("bus.csv", id="bus {Bus ID}", longitude="lng", latitude="lat"),
            rows("gen.csv", id="share of {GEN UID}", unavailability="FOR"),
            rows("gen.csv", id="GEN UID", failure_rate="{MTTF Hr} h", repair_time="{MTTR Hr} h")
            | {"where": {"MTTF Hr": "> 0"}},
            rows(
                "branch.csv", id="UID", failure_rate="{Perm OutRate}/y", repair_time="{Duration} h"
            ),
            rows(
                "rts79_units.csv",
                id="capacity_mw",
                failure_rate="{mttf_h} h",
                repair_time="{mttr_h} h",
            ),
        ],
        "analyses": {"reliability": {}},
    }
    assert unchecked_slips(study) == []


def test_the_grids_and_a_fault_tree(data):
    for case in (data / "grids").glob("*.m"):
        study = {"format": 1, "title": "Grid", "grid": str(case), "analyses": {"risk": {}}}
        assert unchecked_slips(study) == []
    model = str(data / "fault-trees/hipps.xml")
    assert (
        slips({"format": 1, "title": "HIPPS", "open_psa": model, "analyses": {"trees": {}}}) == []
    )
