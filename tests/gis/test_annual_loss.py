"""The annual loss against closed forms, and against the analyses that share its model."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest
import rasterio
from scipy import integrate, stats

import withstand
from mapped_studies import FLOOD, at, by_component, depths, flood_study, run
from study_files import saved, warnings_of
from withstand.api.studies import check
from withstand.study.examples import example_folder

K0 = 0.01
K = 2.5
"""The hazard is K0 × depth^−K events a year."""


def power_law(period):
    return (K0 * period) ** (1 / K)


def rate_of_failure(median, dispersion):
    """Cornell's closed form."""
    return K0 * median**-K * math.exp((K * dispersion) ** 2 / 2)


def maps(folder, by_period, **keys):
    files = {
        f"{period} years": {"file": depths(folder, row, f"{period}.tif"), **keys}
        for period, row in by_period.items()
    }
    return {"flood": FLOOD | {"maps": files}}


def annual_study(components, hazards, dispersion=0.0, options=(), **parts):
    written = flood_study(
        components, hazards=hazards, time=None, analyses={"annual_loss": dict(options)}
    )
    written["fragilities"][0]["dispersion"] = dispersion
    written["restorations"][0]["cost"] = 1000
    return {key: value for key, value in (written | parts).items() if value is not None}


def totals(results):
    return results["annual_loss"].tables["totals"].iloc[-1]


class TestPowerLaw:
    @pytest.mark.parametrize("dispersion", [0, 0.05, 0.4])
    def test_maps_give_the_closed_form(self, tmp_path, dispersion):
        periods = 0.1, 10, 1000, 1e5, 1e9
        hazards = maps(tmp_path, {t: [power_law(t), 0.7 * power_law(t)] for t in periods})
        results = run(tmp_path, annual_study({"a": at(0), "b": at(1)}, hazards, dispersion))
        rates = np.array([rate_of_failure(median, dispersion) for median in (1, 1 / 0.7)])
        table = by_component(results, "annual_loss").loc[["a", "b"]]
        assert table["outages"].tolist() == pytest.approx(rates, rel=1e-6)
        assert table["outage_hours"].tolist() == pytest.approx(10 * rates, rel=1e-6)
        assert table["share"].tolist() == pytest.approx(rates / rates.sum(), rel=1e-6)
        assert totals(results)["annual_cost"] == pytest.approx(1000 * rates.sum(), rel=1e-6)

    def test_three_maps_do_with_extended_tails_and_cut_tails_say_what_they_miss(self, tmp_path):
        hazards = maps(tmp_path, {t: [power_law(t)] for t in (50, 100, 200)})
        whole = 1000 * rate_of_failure(1, 0.3)
        extended = run(tmp_path, annual_study({"a": at(0)}, hazards, 0.3, {"tails": "extended"}))
        assert totals(extended)["annual_cost"] == pytest.approx(whole, rel=1e-5)
        cut = run(tmp_path, annual_study({"a": at(0)}, hazards, 0.3))
        tails = cut["annual_loss"].tables["tails"].iloc[0]
        added = 1 + tails["more_frequent"] + tails["more_severe"]
        assert tails["annual_loss"] * added == pytest.approx(whole, rel=1e-5)
        held = 1000 * stats.lognorm(0.3).cdf(power_law(200)) / 200
        assert tails["annual_loss"] * tails["beyond_last"] == pytest.approx(held)
        assert "more frequent events are left out" in warnings_of(cut)

    def curves_file(self, folder, years=50, first_line=True):
        levels = np.geomspace(0.02, 40, 25)
        lines = [f"#,,,\"generated_by='OpenQuake', investigation_time={years}.0, imt='PGA'\""]
        lines = [*lines[:first_line], "lon,lat,depth," + ",".join(f"poe-{x:.7f}" for x in levels)]
        for longitude, factor in (10, 1), (10.2, 3):
            chances = -np.expm1(-years * factor * K0 * 0.01 * levels.round(7) ** -K)
            lines.append(f"{longitude},45,0," + ",".join(f"{p:.9E}" for p in chances))
        (folder / "curves.csv").write_text("\n".join(lines))
        plant = {"type": "plant", "latitude": 45.01}
        components = {"a": plant | {"longitude": 10.01}, "b": plant | {"longitude": 10.19}}
        hazard = {"measure": "PGA", "unit": "m/s2", "site_curves": "curves.csv"}
        written = annual_study(components, {"flood": hazard}, 0.4, crs=None)
        written["fragilities"][0]["median"] = "1 g"
        return written

    def test_openquakes_curves_give_it_at_the_nearest_site(self, tmp_path):
        written = self.curves_file(tmp_path)
        written["components"]["far"] = {"type": "plant", "longitude": 12, "latitude": 45}
        results = run(tmp_path, written)
        outages = by_component(results, "annual_loss")["outages"]
        rate = 0.01 * rate_of_failure(1, 0.4)
        assert outages[["a", "b"]].tolist() == pytest.approx([rate, 3 * rate], rel=1e-4)
        assert math.isnan(outages["far"])
        assert '"far", lies over 10 km from any site' in warnings_of(results)
        assert "taken as a title" not in warnings_of(results)

    def test_openquakes_time_and_measure_are_never_guessed(self, tmp_path):
        with pytest.raises(withstand.InputError, match="investigation_time: 50 years"):
            withstand.load(saved(tmp_path, self.curves_file(tmp_path, first_line=False)))
        written = self.curves_file(tmp_path)
        written["hazards"]["flood"]["measure"] = "Sa(1.0)"
        with pytest.raises(withstand.InputError, match="has curves of PGA"):
            withstand.load(saved(tmp_path, written))


class TestByHand:
    """The water is 0, 1 m and 2 m at 10, 100 and 1,000 years, and straight in ln T."""

    def hazards(self, folder, **keys):
        hazards = maps(folder, {10: [0, 0], 100: [1, 0.5], 1000: [2, 1.5]}, **keys)
        hazards["flood"]["interpolation"] = "linear"
        return hazards

    def test_a_wall_and_a_plinth_move_the_return_period_of_failure(self, tmp_path):
        components = {
            "open": at(0),
            "wall": at(0, flood_wall="1.25 m"),
            "plinth": at(0, height_above_ground="0.75 m"),
            "safe": at(0, flood_wall="2 m"),
        }
        table = by_component(
            run(tmp_path, annual_study(components, self.hazards(tmp_path))), "annual_loss"
        )
        expected = {"open": 0.01, "wall": 10**-2.25, "plinth": 10**-2.75, "safe": 0}
        assert table["outages"].to_dict() == pytest.approx(expected)

    def test_a_damage_curve_gives_its_integral_and_its_exceedance(self, tmp_path):
        curve = {"type": "plant", "hazard": "flood", "points": {"0.5 m": 0.3, "4 m": 1}}
        parts = {"fragilities": None, "restorations": None, "damage_curves": [curve]}
        results = run(
            tmp_path, annual_study({"a": at(0, value=1e6)}, self.hazards(tmp_path), **parts)
        )

        def cost(period):
            return 1e6 * np.interp(np.log10(period) - 1, [0, 0.5, 4], [0, 0.3, 1])

        within = integrate.quad(lambda t: cost(t) / t**2, 10, 1000, points=[10**1.5])[0]
        assert totals(results)["annual_cost"] == pytest.approx(within + cost(1000) / 1000)
        exceeded = results["annual_loss"].tables["exceedance"]
        assert exceeded["repair_cost"].tolist() == pytest.approx(
            cost(exceeded["return_period"]), abs=200
        )

    def network(self, folder, rule, **parts):
        """The first plant fails every 100 years, and the second with it every 316."""
        sectors = {"power": rule | {"value_of_lost_load": 50}}
        components = {"first": at(0, sector="power"), "second": at(1, sector="power")}
        written = annual_study(
            components, self.hazards(folder, recedes_after="20 h"), sectors=sectors
        )
        return written | parts

    @pytest.mark.parametrize(
        ("rule", "crews", "hours", "first_share"),
        [
            ({"rule": "k-of-n", "k": 1}, 2, 30 * 10**-2.5, 0.5),
            ({}, 2, 30 * 0.01, 1 - 10**-0.5 / 2),
            ({}, 1, 30 * 0.01 + 10 * 10**-2.5, None),
        ],
    )
    def test_service_waits_for_the_water_and_the_crews(
        self, tmp_path, rule, crews, hours, first_share
    ):
        results = run(tmp_path, self.network(tmp_path, rule, crews=crews))
        sector = results["annual_loss"].tables["sectors"].iloc[0]
        assert sector["eens"] == pytest.approx(hours, abs=3 * sector["eens_standard_error"] + 1e-9)
        assert sector["eens"] == pytest.approx(hours, rel=0.01)
        cost = 1000 * (0.01 + 10**-2.5) + 50 * sector["eens"]
        assert totals(results)["annual_cost"] == pytest.approx(cost)
        table = by_component(results, "annual_loss")
        assert table["annual_cost"].sum() == pytest.approx(cost)
        assert results["annual_loss"].tables["consumers"]["eens"][0] == pytest.approx(
            sector["eens"]
        )
        if first_share:
            assert table["share_of_power"]["first"] == pytest.approx(first_share, abs=0.01)

    def test_reliability_risk_and_a_scenario_read_the_same_maps(self, tmp_path):
        written = self.network(tmp_path, {}, time={"unit": "hour", "horizon": "200 h"})
        for row in written["components"].values():
            row |= {"failure_rate": "1e-9/year", "repair_time": "1 h"}
        written["scenarios"] = {"rare": [{"hazard": "flood", "return_period": "200 years"}]}
        written["analyses"] |= {"reliability": {}, "risk": {}, "multihazard": {}}
        results = run(tmp_path, written)
        disasters = results["reliability"].tables["disasters"].set_index("cause")
        assert disasters["eens"]["flood"] == pytest.approx(
            results["annual_loss"].tables["sectors"]["eens"][0]
        )
        elements = (
            results["risk"].tables["element-probabilities"].set_index("element")["probability"]
        )
        # It may also be out from the year before.
        assert elements["first"] == pytest.approx(-math.expm1(-0.01 * (1 + 10 / 8760)), rel=1e-4)
        rare = by_component(results)
        assert rare["intensity"]["first"] == pytest.approx(math.log10(20))
        assert rare["loss"].to_dict() == pytest.approx({"first": 30, "second": 0})

    def test_upgrades_are_chosen_by_their_net_present_value(self, tmp_path):
        depths(tmp_path, [1.5, 0.2], "with-levee.tif")
        upgrades = {
            "wall": {"cost": 50, "set": {"components.a.flood_wall": "1.5 m"}},
            "dear wall": {"cost": 100, "set": {"components.b.flood_wall": "3 m"}},
            "move": {"cost": 500, "set": {"components.a.x": at(1)["x"]}},
            "levee": {"cost": 900, "set": {"hazards.flood.maps.100 years": "with-levee.tif"}},
        }
        decision = {"discount_rate": "5%", "life": "20 years"}
        written = annual_study(
            {"a": at(0), "b": at(1)}, self.hazards(tmp_path), upgrades=upgrades, decision=decision
        )
        results = run(tmp_path, written, upgrades=True)
        annuity = sum(1.05**-year for year in range(1, 21))
        benefits = {"wall": 10 - 10**0.5, "dear wall": 10**0.5, "move": 10 - 10**0.5}
        benefits["levee"] = 10 - 10 ** (2 - 1 / 1.5) + 10**0.5 - 10 ** (1 - 0.8 / 1.3)
        options = results["upgrades"].tables["options"].set_index("upgrades")
        ratios = {
            name: annuity * benefit / upgrades[name]["cost"] for name, benefit in benefits.items()
        }
        assert options["benefit_cost_ratio"].to_dict() == pytest.approx(ratios)
        assert list(options.index) == ["wall", "dear wall", "move", "levee"]
        assert results.to_dict()["analyses"]["upgrades"]["best"] == ["wall"]

    def test_maps_out_of_order_or_far_apart_are_told(self, tmp_path):
        hazards = maps(tmp_path, {10: [0.05, 2], 1000: [3, 1]})
        assert 'at "b" a rarer map is lower' in warnings_of(
            run(tmp_path, annual_study({"b": at(1)}, hazards))
        )
        assert "far apart" in warnings_of(run(tmp_path, annual_study({"a": at(0)}, hazards)))


@pytest.mark.parametrize("seed", range(4))
def test_rows_ids_and_units_change_nothing_and_protection_adds_no_loss(tmp_path, seed):
    random = np.random.default_rng(seed)
    levels = random.uniform(0, 1.2, (3, 5)).cumsum(axis=0) * (random.random(5) < 0.9)
    plinths = random.uniform(0, 0.6, 5).round(2).tolist()

    def table(names, order, unit="m", size=1.0, wall=0.0):
        hazards = maps(tmp_path, dict(zip((10, 100, 500), levels, strict=True)))
        hazards["flood"]["unit"] = unit
        components = {
            names[n]: at(
                int(n), height_above_ground=f"{plinths[n] / size} {unit}", flood_wall=f"{wall} m"
            )
            for n in order
        }
        results = run(tmp_path, annual_study(components, hazards, 0.4))
        return by_component(results, "annual_loss")["annual_cost"][list(names)].to_numpy()

    usual = table("abcde", range(5))
    assert table("zyxwv", random.permutation(5), "ft", 0.3048) == pytest.approx(usual)
    walled = table("abcde", range(5), wall=1.5)
    assert (walled <= usual * (1 + 1e-9)).all()
    assert walled.sum() < usual.sum()


class TestTheExample:
    def test_its_maps_are_those_that_the_script_makes(self, tmp_path):
        script = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "make_delta_flood.py"))
        script["write_maps"](tmp_path)
        for made in tmp_path.iterdir():
            with (
                rasterio.open(made) as new,
                rasterio.open(example_folder("delta-flood") / made.name) as old,
            ):
                assert np.abs(new.read() - old.read()).max() <= 2

    def test_it_builds_only_the_walls_that_pay(self):
        study = withstand.vary(
            withstand.load("example:delta-flood"), {"analyses.annual_loss.samples": 128}
        )
        results = withstand.run(study, upgrades=True, processes=1)
        options = results["upgrades"].tables["options"]
        paying = set(options["upgrades"][options["benefit_cost_ratio"] > 1])
        assert set(results.to_dict()["analyses"]["upgrades"]["best"]) == paying
        assert 0 < len(paying) < len(options)


class TestEndsOfTheMaps:
    """A plant worth 1,000 loses a tenth of that for each metre."""

    def study(self, folder, by_period, options=(), cells=(), **keys):
        hazards = maps(folder, by_period, **keys)
        hazards["flood"]["interpolation"] = "linear"
        curves = [{"type": "plant", "hazard": "flood", "points": {"10 m": "100%"}}]
        unused = dict.fromkeys(["fragilities", "restorations", "damage_states"])
        components = {"a": at(0, value=1000, **dict(cells))}
        return annual_study(components, hazards, options=options, damage_curves=curves, **unused)

    def by_hand(self, depths):
        """With the depths at 10, 100 and 1,000 years, straight in ln T."""
        logs = np.log([10, 100, 1000])
        u = np.linspace(logs[0], logs[-1], 200_001)
        within = integrate.trapezoid(np.interp(u, logs, depths).clip(0) * np.exp(-u), u)
        return 100 * (within + depths[-1] / 1000)

    @pytest.mark.parametrize("tails", ["cut", "extended"])
    def test_a_level_under_the_ground_places_the_waters_arrival(self, tmp_path, tails):
        levels = {10: [8], 100: [11], 1000: [13]}
        cells = {"ground_level": "10 m"}
        results = run(
            tmp_path, self.study(tmp_path, levels, {"tails": tails}, cells, holds="water-level")
        )
        # Carried on, it gains 2 m a decade for three decades.
        beyond = 100 * 2 / math.log(10) * (1e-3 - 1e-6) * (tails == "extended")
        expected = self.by_hand([-2, 1, 3]) + beyond
        assert totals(results)["repair_cost"] == pytest.approx(expected, rel=1e-6)
        assert "spares" not in warnings_of(results)
        assert "rarer map" not in warnings_of(results)

    def test_the_step_from_a_dry_map_to_a_wet_one_is_weighed(self, tmp_path):
        results = run(tmp_path, self.study(tmp_path, {10: [0], 100: [1], 1000: [3]}))
        assert totals(results)["repair_cost"] == pytest.approx(self.by_hand([0, 1, 3]), rel=1e-6)
        change = self.by_hand([-1e9, 1, 3]) / self.by_hand([0, 1, 3]) - 1
        assert f"by none, that would change the cost of repairs by {change:+.0%}" in warnings_of(
            results
        )

    def test_one_map_is_a_lower_bound_and_cannot_be_extended(self, tmp_path):
        results = run(tmp_path, self.study(tmp_path, {100: [2]}))
        assert totals(results)["repair_cost"] == pytest.approx(2)
        assert "lower bound" in warnings_of(results)
        assert "extended" not in warnings_of(results)
        with pytest.raises(withstand.InputError, match="no slope to extend"):
            run(tmp_path, self.study(tmp_path, {100: [2]}, {"tails": "extended"}))

    def test_ground_levels_under_a_map_of_depths_are_questioned(self, tmp_path):
        cells = {"ground_level": "10 m"}
        doubted, confirmed = (
            warnings_of(run(tmp_path, self.study(tmp_path, {10: [1], 100: [2]}, (), cells, **keys)))
            for keys in ({}, {"holds": "depth"})
        )
        assert "holds: water-level" in doubted
        assert "holds: water-level" not in confirmed

    def test_a_probability_in_place_of_a_period_is_translated(self, tmp_path):
        written = self.study(tmp_path, {10: [1], 100: [2]})
        by_period = written["hazards"]["flood"]["maps"]
        by_period["1%"] = by_period.pop("100 years")
        with pytest.raises(withstand.InputError, match='"100 years" for 1% a year'):
            run(tmp_path, written)

    @pytest.mark.parametrize(
        ("values", "options", "said"),
        [
            ([1.5], {}, "1 of 2 components"),
            ([1.5, 1.5], {"unit": None}, "levee.tif states no unit"),
            ([0, 0], {}, "a rarer map is lower"),
        ],
    )
    def test_an_upgrades_own_map_is_warned_of(self, tmp_path, values, options, said):
        written = self.study(tmp_path, {10: [1, 1], 100: [2, 2]})
        written["components"]["b"] = at(1, value=1000)
        levee = {"hazards.flood.maps.100 years": depths(tmp_path, values, "levee.tif", **options)}
        written["upgrades"] = {"levee": {"cost": 1, "set": levee}}
        _, checked = check(saved(tmp_path, written))
        for warnings in warnings_of(run(tmp_path, written, upgrades=True)).split("\n"), checked:
            assert any('with "levee": ' in text and said in text for text in map(str, warnings))
