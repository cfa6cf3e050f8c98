"""Zones and holidays, against the law's dates."""

from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from busyhour.core.series import Holidays, zones


def day(text):
    return (date.fromisoformat(text) - date(1970, 1, 1)).days


def codes(holidays, text):
    return [caveat.code for caveat in holidays.caveats(day(text))]


def test_sweden_has_its_eves_but_not_each_sunday():
    days = np.array([day(text) for text in ("2026-06-19", "2026-12-24", "2026-12-31", "2026-11-08")])
    assert Holidays("SE").contain(days).tolist() == [True, True, True, False]


def test_an_estimated_date_is_called_so_until_the_operator_settles_it():
    assert codes(Holidays("AT"), "2040-01-01") == []
    (caveat,) = Holidays("KZ").caveats(day("2040-01-01"))
    assert (caveat.code, "Eid al-Adha (2040-12-1" in caveat.message) == ("estimated_holidays", True)
    announced = date.fromisoformat(caveat.message.partition("(")[2][:10])
    assert codes(Holidays("KZ", dates=(announced,)), "2040-01-01") == []


@pytest.mark.parametrize(("system", "is_from_system"), [("2019a", False), ("", False), ("2999a", True)])
def test_the_newer_zone_data_is_used(monkeypatch, system, is_from_system):
    monkeypatch.setattr(zones, "_system_version", lambda: system)
    zone = zones.zone_of("America/Vancouver")
    assert (zone is ZoneInfo("America/Vancouver")) == is_from_system
    if not is_from_system:  # British Columbia has kept summer time since March 2026.
        assert datetime(2026, 12, 1, 12, tzinfo=UTC).astimezone(zone).hour == 5
