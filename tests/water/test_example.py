"""The example hill-town, against hand calculations."""

import math

import pytest

import withstand
from water_studies import table
from withstand.engines.hydraulics import toolkit
from withstand.workbench.actions import Actions
from withstand.workbench.draft import Draft

MINUTE = 1 / 60
# Each tank's volume, less the demand of the 6-hour periods that it outlasts, over the next demand.
TOWER_DRY = 6 + (math.pi * 5**2 * 4 - 6 * 40 * 0.5) / (40 * 1.3)
RESERVOIR_DRY = 18 + (math.pi * 12**2 * 4.5 - 6 * 100 * (0.5 + 1.3 + 1.2)) / 100


@pytest.fixture(scope="module")
def results():
    return withstand.run("example:hill-town", upgrades=True, processes=1)


def test_the_tanks_last_for_their_volume_over_the_demand(results):
    expected = {"tank:tower": TOWER_DRY, "tank:low": RESERVOIR_DRY}
    dry_at = table(results, "tanks", "tank")["dry_at"]
    assert dry_at.to_dict() == pytest.approx(expected, abs=MINUTE)


def test_the_high_district_loses_pressure_first_and_all_wait_for_the_feeder(results):
    pressure = table(results, "pressure", "consumer")
    high = dict.fromkeys(["demand:terrace", "demand:summit"], TOWER_DRY)
    low = dict.fromkeys(["demand:quay", "demand:market", "demand:mill"], RESERVOIR_DRY)
    assert pressure["low_from"].to_dict() == pytest.approx(high | low, abs=MINUTE)
    restored = pressure["low_from"] + pressure["time_low"]
    assert restored.tolist() == pytest.approx([24] * 5, abs=MINUTE)


def test_the_report_says_which_generator_to_buy_without_a_warning(results):
    written = results.to_dict()
    assert written["analyses"]["upgrades"]["best"] == ["river generator"]
    assert not written["warnings"]


def test_the_workbench_does_not_offer_what_the_loader_fills():
    actions = Actions(Draft("example:hill-town"))
    columns = actions.form(("sectors",))["columns"]
    fields = actions.form(("sectors", "water"))["fields"]
    keys = {field["key"] for field in [*columns, *fields]}
    assert "network" in keys
    assert "epanet" not in keys


def test_without_the_extra_that_is_the_only_complaint(monkeypatch):
    monkeypatch.setattr(toolkit, "is_installed", lambda: False)
    with pytest.raises(withstand.InputError, match='"water" extra') as refusal:
        withstand.load("example:hill-town")
    assert len(refusal.value.problems) == 1
