"""Maps for several times. The water is 0, 2 m and 0 at 0, 6 and 24 hours, unless a test says."""

import numpy as np
import pytest
from scipy import integrate, stats

import withstand
from mapped_studies import at, by_component, depths, flood_study, run
from raster_files import CRS, NORTH, WEST, projected_axes, write_geotiff, write_netcdf
from study_files import saved, warnings_of

BOTH = {"multihazard": {}, "recovery": {}}


def series(folder, by_hour=None, **keys):
    by_hour = by_hour or {0: [0, 0], 6: [2, 2], 24: [0, 0]}
    return {
        "files": {f"{h} h": depths(folder, row, f"{h}.tif") for h, row in by_hour.items()}
    } | keys


def losses(folder, hazard_map, event=(), cells=(), **parts):
    """By `multihazard` and by `recovery`."""
    components = {"pump": at(0, sector="water", **dict(cells))}
    parts = {"sectors": {"water": {}}, "analyses": BOTH} | parts
    results = run(folder, flood_study(components, {"map": hazard_map, **dict(event)}, **parts))
    return [by_component(results)["loss"]["pump"], results["recovery"].tables["sectors"]["loss"][0]]


def test_it_fails_as_the_water_passes_its_depth_and_is_repaired_once_that_has_gone(tmp_path):
    assert losses(tmp_path, series(tmp_path)) == pytest.approx([24 - 3 + 10] * 2, rel=1e-4)


@pytest.mark.parametrize(
    ("cells", "loss"),
    [
        ({"height_above_ground": "0.5 m"}, 29.5),
        ({"flood_wall": "1.8 m"}, 28.6),
        ({"flood_wall": "2 m"}, 0),
    ],
)
def test_a_plinth_or_a_wall_delays_it(tmp_path, cells, loss):
    assert losses(tmp_path, series(tmp_path), cells=cells) == pytest.approx([loss] * 2, rel=1e-4)


def test_times_count_from_the_events_start_and_end_at_the_horizon(tmp_path):
    both = losses(tmp_path, series(tmp_path), {"start": "170 h"})
    assert both == pytest.approx([27, 27], rel=1e-4)


def test_a_water_level_uncovers_the_ground_between_two_maps(tmp_path):
    keys = series(tmp_path, {0: [10], 6: [12], 24: [9]}, holds="water-level")
    both = losses(tmp_path, keys, cells={"ground_level": "10 m"})
    assert both == pytest.approx([18 - 3 + 10] * 2, rel=1e-4)


def test_one_map_waits_until_it_recedes(tmp_path):
    keys = {"file": depths(tmp_path, [2]), "recedes_after": "2 days"}
    assert losses(tmp_path, keys) == pytest.approx([58, 58])


def test_bands_and_netcdf_steps_are_times(tmp_path):
    cells = np.array([0.0, 2, 0]).reshape(3, 1, 1) * np.ones((2, 2))
    write_geotiff(tmp_path / "bands.tif", cells, unit="m")
    axes = {"time": ([0.0, 360, 1440], {"units": "minutes since 2020-01-01"})}
    axes |= projected_axes([WEST + 5, WEST + 15], [NORTH - 15, NORTH - 5])
    write_netcdf(tmp_path / "flood.nc", axes, {"depth": (cells, {"units": "m"})}, crs=CRS)
    for keys in {"file": "bands.tif", "times": ["0 h", "6 h", "1 day"]}, "flood.nc":
        assert losses(tmp_path, keys) == pytest.approx([31, 31], rel=1e-4)
    with pytest.raises(withstand.InputError, match="has 3 bands"):
        withstand.load(saved(tmp_path, flood_study({"a": at(0)}, {"map": "bands.tif"})))


def test_each_state_is_reached_at_its_own_depth(tmp_path):
    """Half is lost from 0.5 m, at 1.5 h, and all from 1.5 m, at 4.5 h."""
    rows = [("wet", "0.5 m", 0.5), ("broken", "1.5 m", 0)]
    parts = {
        "damage_states": ["wet", "broken"],
        "fragilities": [
            {"hazard": "flood", "state": state, "median": depth, "dispersion": 0}
            for state, depth, _ in rows
        ],
        "restorations": [
            {"hazard": "flood", "state": state, "shape": "fixed", "mean": "10 h", "residual": left}
            for state, _, left in rows
        ],
    }
    assert losses(tmp_path, series(tmp_path), **parts) == pytest.approx([1.5 + 29.5] * 2, rel=1e-4)


def test_a_lognormal_fragility_matches_its_integral(tmp_path):
    chance = stats.lognorm(0.5, scale=1.5).cdf
    expected = integrate.quad(lambda hours: chance(hours / 3), 0, 6)[0] + chance(2) * (18 + 10)
    row = {"hazard": "flood", "state": "broken", "median": "1.5 m", "dispersion": 0.5}
    analyses = {"multihazard": {}, "recovery": {"samples": 1500, "causes": False}}
    exact, sampled = losses(tmp_path, series(tmp_path), fragilities=[row], analyses=analyses)
    assert exact == pytest.approx(expected, rel=1e-5)
    assert sampled == pytest.approx(expected, abs=3 * 0.37)


def test_a_crew_goes_first_to_what_is_dry(tmp_path):
    """The water leaves one at 12 h and the other at 48 h, whichever is more urgent."""
    keys = series(tmp_path, {0: [2, 2], 12: [2, 0], 48: [0, 0]})
    components = {
        "late": at(0, sector="water", crew="all"),
        "early": at(1, sector="power", crew="all"),
    }
    parts = {"sectors": {"water": {}, "power": {}}, "crews": 1, "analyses": {"recovery": {}}}
    written = flood_study(
        components, {"map": keys}, repair_lists={"list": ["late", "early"]}, **parts
    )
    sectors = run(tmp_path, written)["recovery"].tables["sectors"].set_index("sector")
    assert sectors["loss"].to_dict() == pytest.approx({"water": 58, "power": 22})


def test_a_backup_starts_when_its_supplier_floods(tmp_path):
    components = {"substation": at(0, sector="power"), "pump": {"sector": "water", "backup": "5 h"}}
    parts = {
        "sectors": {"water": {}, "power": {}},
        "dependencies": [{"dependent": "pump", "supplier": "substation"}],
        "analyses": {"recovery": {}},
    }
    results = run(tmp_path, flood_study(components, {"map": series(tmp_path)}, **parts))
    sectors = results["recovery"].tables["sectors"].set_index("sector")
    assert sectors["loss"].to_dict() == pytest.approx({"power": 31, "water": 26})


def test_what_cannot_follow_the_water_says_so(tmp_path):
    keys = series(tmp_path, {0: [0], 6: [2]})
    parts = {"sectors": {"water": {}}, "analyses": {"resilience": {}}}
    written = flood_study({"pump": at(0, sector="water")}, {"map": keys}, **parts)
    said = warnings_of(run(tmp_path, written))
    assert 'the last map, at 6 h, still floods "pump"' in said
    assert "lets repairs begin at once" in said


def test_a_film_of_water_is_warned_of_and_can_be_taken_as_dry(tmp_path):
    film = series(tmp_path, {0: [0], 6: [2], 24: [0.001], 100: [0.001]})
    results = run(tmp_path, flood_study({"pump": at(0)}, {"map": film}))
    assert by_component(results)["loss"]["pump"] == pytest.approx(100 - 3 + 10, rel=1e-4)
    assert 'Say "dry_below: 1 cm"' in warnings_of(results)
    assert losses(tmp_path, film | {"dry_below": "1 cm"}) == pytest.approx([31] * 2, rel=1e-4)


@pytest.mark.parametrize(
    ("start", "depth", "cost"), [("12 h", 2, 400), ("12 h", 4, 800), ("100 h", 2, 800)]
)
def test_what_is_not_yet_repaired_is_not_lost_again(tmp_path, start, depth, cost):
    """The first flood costs 400, and is repaired by hour 58."""
    floods = [
        {"hazard": "flood", "start": time, "map": {"file": file, "recedes_after": "2 days"}}
        for time, file in [
            ("0 h", depths(tmp_path, [2])),
            (start, depths(tmp_path, [depth], "later.tif")),
        ]
    ]
    written = flood_study(
        {"pump": at(0, sector="water", value=1000)},
        sectors={"water": {}},
        damage_curves=[{"type": "plant", "hazard": "flood", "points": {"5 m": "100%"}}],
        scenarios={"twice": floods},
        analyses={"recovery": {"samples": 8}},
    )
    tables = run(tmp_path, written)["recovery"].tables
    (costs,) = (table["repair_cost"] for table in tables.values() if "repair_cost" in table)
    assert costs.tolist() == pytest.approx([cost] * len(costs))
