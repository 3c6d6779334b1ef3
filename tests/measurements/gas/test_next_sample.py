"""When the next gas sample is due, where no rise calls for it."""

from datetime import datetime

import pytest

from monitor.services.corrections import record_work
from monitor.times import DAY, iso
from tests.support.plant import HEALTHY, NOW


def days_until_due(plant):
    asset = plant.asset()
    return (datetime.fromisoformat(asset["next_inspection"]) - datetime.fromisoformat(asset["last_reading"])).days


def test_a_first_reading_that_is_critical_is_confirmed_within_a_day(plant):
    plant.send("T1", "dga", {"h2": 2500})
    assert days_until_due(plant) == 1


@pytest.mark.parametrize(("ethylene", "days_later", "monthly"), [(800, 7, True), (800, 120, False), (8, 7, False)])
def test_a_unit_whose_fault_gas_was_removed_is_sampled_monthly_at_first(plant, ethylene, days_later, monthly):
    plant.lab("T1", days_ago=500, **HEALTHY)
    plant.lab("T1", days_ago=140, **HEALTHY | {"c2h4": ethylene, "ch4": ethylene / 2})
    record_work(plant.operator(), ("north", "T1"), "repair", iso(NOW - 130 * DAY))
    plant.lab("T1", days_ago=130 - days_later, **HEALTHY)
    plant.wait()
    assert (days_until_due(plant) <= 30) == monthly
