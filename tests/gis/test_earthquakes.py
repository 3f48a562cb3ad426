"""Pipes that fail by the kilometre, and a ShakeMap's correlated uncertainty."""

import math

import numpy as np
import pytest
from scipy import stats

import withstand
from mapped_studies import by_component, depths, flood_study, line, run
from sample_files import shakemap_text
from study_files import saved, warnings_of
from withstand.engines.damage import correlation
from withstand.engines.damage.correlation import Correlation
from withstand.formats.gis import libraries

GROUND_METRES = 1 / 0.9996012717
"""In one metre of the British grid, on its central meridian."""


def quake_study(components, event, measure="PGV", unit="cm/s", states=("leak", "break"), **parts):
    repairs = [{"hazard": "quake", "state": s, "shape": "fixed", "mean": "10 h"} for s in states]
    usual = {
        "hazards": {"quake": {"measure": measure, "unit": unit}},
        "scenarios": {"storm": [{"hazard": "quake", **event}]},
        "damage_states": list(states),
        "fragilities": None,
        "restorations": repairs,
    }
    return flood_study(components, **usual | parts)


class TestPipes:
    @pytest.mark.parametrize(("kind", "factor"), [("PWP.B", 1), ("PWP.D", 0.3), ("PWP.B.GS", 1)])
    @pytest.mark.parametrize(("unit", "shaking"), [("cm/s", "40 cm/s"), ("m/s", "0.4 m/s")])
    def test_hazus_gives_its_repair_rate_under_shaking(self, tmp_path, kind, factor, unit, shaking):
        faults = factor * 2.5 * 1e-4 * 40**2.25
        written = quake_study(
            {"a": {"type": kind, "length": "2500 m"}}, {"intensity": shaking}, unit=unit
        )
        results = run(tmp_path, written)
        row = by_component(results).loc["a"]
        assert row["faults"] == pytest.approx(faults)
        assert row["P_none"] == pytest.approx(math.exp(-faults))
        assert row["P_break"] == pytest.approx(-math.expm1(-0.2 * faults))
        (case,) = results["multihazard"].curves
        assert case.metrics.minimum == pytest.approx(math.exp(-faults))

    def test_ground_deformation_mostly_breaks(self, tmp_path):
        pipe = {"type": "PWP.D", "length": "400 m", "liquefaction_probability": 0.25}
        written = quake_study({"a": pipe}, {"intensity": "12 inch"}, "PGD", "m")
        faults = 0.3 * 0.4 * 0.25 * 12**0.56
        row = by_component(run(tmp_path, written)).loc["a"]
        assert row["P_break"] == pytest.approx(-math.expm1(-0.8 * faults))

    def test_a_line_adds_up_its_rate_along_a_map(self, tmp_path):
        shaking = np.repeat([20.0, 0, 80], [100, 50, 50])
        event = {"map": depths(tmp_path, shaking, unit="cm/s")}
        faults = 1e-4 * (1.0 * 20**2.25 + 0.25 * 80**2.25) * GROUND_METRES
        row = by_component(
            run(tmp_path, quake_study({"a": line(0, 175, type="PWP.B")}, event))
        ).loc["a"]
        assert row["faults"] == pytest.approx(faults, rel=1e-4)

    def test_cutting_a_line_in_two_changes_nothing(self, tmp_path):
        event = {"map": depths(tmp_path, np.random.default_rng(0).uniform(5, 90, 300), unit="cm/s")}
        pipes = {"whole": line(0, 300), "west": line(0, 111.5), "east": line(111.5, 300)}
        rows = [
            {"hazard": "quake", "state": state, "rate_per_km": rate, "at": "0.5 m/s", "exponent": 2}
            for state, rate in (("leak", 0.3), ("break", 0.1))
        ]
        whole = by_component(run(tmp_path, quake_study(pipes, event, fragilities=rows)))["P_none"]
        assert whole["whole"] == pytest.approx(whole["west"] * whole["east"], rel=1e-4)

    def test_recovery_samples_the_same_chance(self, tmp_path):
        pipes = {"a": {"type": "PWP.B", "length": "2 km", "sector": "water"}}
        parts = {"sectors": {"water": {}}, "analyses": {"recovery": {"causes": False}}}
        results = run(tmp_path, quake_study(pipes, {"intensity": "40 cm/s"}, **parts))
        row = results["recovery"].tables["sectors"].iloc[0]
        assert abs(row["loss"] + 10 * math.expm1(-2e-4 * 40**2.25)) < 3 * row["loss_error"] < 0.4

    def test_among_four_states_a_leak_is_the_first_and_a_break_the_last(self, tmp_path):
        states = "slight", "moderate", "extensive", "complete"
        written = quake_study(
            {"a": {"type": "PWP.B", "length": "1 km"}}, {"intensity": "40 cm/s"}, states=states
        )
        results = run(tmp_path, written)
        row = by_component(results).loc["a"]
        assert row["P_complete"] == pytest.approx(-math.expm1(-0.2e-4 * 40**2.25))
        assert row["P_moderate"] == row["P_extensive"] == 0
        assert 'a leak counts as "slight", and a break as "complete"' in warnings_of(results)

    def test_it_needs_a_length(self, tmp_path):
        with pytest.raises(withstand.InputError, match='Give each a "length"'):
            withstand.load(
                saved(tmp_path, quake_study({"a": {"type": "PWP.B"}}, {"intensity": "4 cm/s"}))
            )


class TestShakeMaps:
    def study(self, folder, apart, event=(), fields=None, **parts):
        """Two plants that each fail at the median shaking, and back each other up."""
        fields = fields or {"PGA": ("pctg", [40] * 4), "STDPGA": ("ln(pctg)", [0.5] * 4)}
        (folder / "grid.xml").write_text(shakemap_text(fields))
        plant = {"type": "plant", "sector": "power", "longitude": 10.5}
        components = {
            "a": plant | {"latitude": 45.1},
            "b": plant | {"latitude": 45.1 + apart / 111.195},
        }
        row = {"hazard": "quake", "state": "broken", "median": "0.4 g", "dispersion": 0}
        usual = {
            "fragilities": [row],
            "sectors": {"power": {"rule": "k-of-n", "k": 1}},
            "crs": None,
        }
        event = {"map": "grid.xml", **dict(event)}
        return quake_study(components, event, "PGA", "g", ["broken"], **usual | parts)

    @pytest.mark.parametrize(
        ("event", "reach"),
        [({}, 40.7), ({"correlation_range": 10}, 10), ({"correlation_range": 0}, 1e-9)],
    )
    def test_neighbours_fail_together_as_the_correlation_says(self, tmp_path, event, reach):
        """Both exceed their median with the chance 1/4 + arcsin(ρ) / 2π."""
        analyses = {"recovery": {"samples": 4000, "causes": False}}
        results = run(tmp_path, self.study(tmp_path, 5, event, analyses=analyses))
        both = 0.25 + math.asin(math.exp(-15 / reach)) / (2 * math.pi)
        row = results["recovery"].tables["sectors"].iloc[0]
        assert abs(row["loss"] - 10 * both) < 3 * row["loss_error"] < 0.24
        assert ("40.7 km" in warnings_of(results)) == (not event)

    def test_its_uncertainty_widens_the_fragility(self, tmp_path, monkeypatch):
        monkeypatch.setattr(libraries, "is_installed", lambda: False)
        row = {"hazard": "quake", "state": "broken", "median": "0.8 g", "dispersion": 0.6}
        for event, dispersion in ({}, math.hypot(0.5, 0.6)), ({"scatter": 0}, 0.6):
            results = run(tmp_path, self.study(tmp_path, 5, event, fragilities=[row]))
            expected = stats.norm.cdf(math.log(0.5) / dispersion)
            assert by_component(results)["P_broken"]["a"] == pytest.approx(expected)

    def test_a_file_of_uncertainties_is_read_and_their_lack_is_told(self, tmp_path):
        medians = {"PGA": ("pctg", [40] * 4)}
        assert "taken as certain" in warnings_of(
            run(tmp_path, self.study(tmp_path, 5, fields=medians))
        )
        (tmp_path / "uncertainty.xml").write_text(shakemap_text({"STDPGA": ("ln(g)", [0.8] * 4)}))
        event = {"map": {"file": "grid.xml", "uncertainty": "uncertainty.xml"}}
        row = {"hazard": "quake", "state": "broken", "median": "0.8 g", "dispersion": 0.6}
        results = run(tmp_path, self.study(tmp_path, 5, event, medians, fragilities=[row]))
        assert by_component(results)["P_broken"]["a"] == pytest.approx(
            stats.norm.cdf(math.log(0.5))
        )

    def test_its_medians_are_those_of_the_key_shakemap_in_any_system(self, tmp_path, data):
        grid = str(data / "earthquake" / "shakemap_loma_prieta_bay_crop.xml")
        bridge = {"type": "HWB15", "spans": 3, "skew": 20}
        in_degrees = {"a": bridge | {"longitude": -122.25, "latitude": 37.75}}
        projected = {"a": bridge | {"x": 566073.67, "y": 4178342.50, "crs": "EPSG:32610"}}
        states = "slight", "moderate", "extensive", "complete"
        tables = [
            by_component(run(tmp_path, quake_study(rows, event, "PGA", "g", states, crs=None)))
            for rows, event in (
                (in_degrees, {"shakemap": grid}),
                (in_degrees, {"map": grid, "scatter": 0}),
                (projected, {"shakemap": grid}),
            )
        ]
        for table in tables[1:]:
            assert table.loc["a"][1:].tolist() == pytest.approx(
                tables[0].loc["a"][1:].tolist(), rel=1e-3
            )

    def test_a_pipe_takes_the_shaking_along_its_length(self, tmp_path):
        (tmp_path / "grid.xml").write_text(shakemap_text({"PGV": ("cms", [60, 60, 10, 10])}))
        pipe = {"type": "PWP.D", "geometry": "LINESTRING (10.5 45, 10.5 46)", "length": "1 km"}
        written = quake_study({"a": pipe}, {"map": "grid.xml", "scatter": 0}, crs="EPSG:4326")
        expected = 0.3e-4 * (60**3.25 - 10**3.25) / 3.25 / 50
        assert by_component(run(tmp_path, written))["faults"]["a"] == pytest.approx(
            expected, rel=1e-4
        )


@pytest.mark.parametrize(("most_exact", "error"), [(5000, 1e-8), (0, 0.01)])
def test_a_field_has_the_stated_correlation(monkeypatch, most_exact, error):
    """The field is linear in its random numbers, so its covariance is known without sampling."""
    monkeypatch.setattr(correlation, "MOST_EXACT", most_exact)
    places = np.random.default_rng(0).uniform(0, 60, (900, 2))
    places[:10] = places[10]
    factor = Correlation(places, 25, np.arange(len(places))).correlated(np.eye(len(places)))
    expected = np.exp(-3 * np.linalg.norm(places[:, None] - places, axis=2) / 25)
    assert np.abs(factor.T @ factor - expected).max() < error
