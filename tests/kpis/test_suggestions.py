"""Declarations guessed from an upload. The titles are those of vendors' exports; the values are synthetic."""

import numpy as np
import polars as pl
import pytest

from busyhour.api.demo.lte import METRICS
from busyhour.core.kpis.suggestions import Column, suggest
from tests.support.lte import declare, lte_hours, upload
from tests.support.traffic import ok, path, stored

HIGH, LOW, LOAD, COUNTS = [99.7, 100, 99.2], [0.1, 0, 0.4], [12.5, 40.1, 88.3], [900, 40, 3100]


def fractions(percentages):
    return np.divide(percentages, 100)


# title: (values, kind, unit, weight)
EXPORTS = {
    "ZTE": {
        "DL Data Total Volume (Gbyte)": (LOAD, "traffic", "GB", None),
        "UL Data Total Volume (Gbyte)": (LOW, "traffic", "GB", None),
        "Ave RRC Connected Ue": (LOAD, "gauge", None, None),
        "[FDD]DL IP Throughput(Mbps)": (LOAD, "throughput", "Mbit/s", "DL Data Total Volume (Gbyte)"),
        "[FDD]DL PRB Utilization Rate": (fractions(LOAD), "utilization", "fraction", None),
        "Cell Availability(%)": ([1, 1, 1], "availability", "fraction", None),
        "E-RAB Drop Rate(%)": (fractions(LOW), "failure_rate", "fraction", None),
        "PRB Number Used on Downlink Channel": (COUNTS, "gauge", None, None),
        "Cell Service Time(s)": (COUNTS, "count", "s", None),
    },
    "Nokia": {
        "Cell Avail excl BLU": ([100, 100, 0], "availability", "%", None),
        "RRC stp att": (COUNTS, "count", None, None),
        "E-RAB SAtt": (COUNTS, "count", None, None),
        "Total E-UTRAN RRC conn stp SR": (HIGH, "success_rate", "%", "RRC stp att"),
        "E-RAB DR RAN": (LOW, "failure_rate", "%", "E-RAB SAtt"),
        "Intra eNB HO SR": (HIGH, "success_rate", "%", None),
        "E-UTRAN Avg PRB usage per TTI DL": (LOAD, "utilization", "%", None),
        "PDCP SDU Volume, UL": (LOAD, "traffic", None, None),
        "PDCP SDU Volume, DL": (LOAD, "traffic", None, None),
        "Avg IP thp DL QCI9": ([19960.9, 8200, 31000], "throughput", "kbit/s", "PDCP SDU Volume, DL"),
        "RRC_CONN_UE_MAX (M8001C200)": (COUNTS, "gauge", None, None),
        "Average CQI": (LOAD, "average", None, None),
        "Avg UE distance": (LOW, "average", None, None),
        "% MIMO RI 2": (LOAD, "average", "%", None),
    },
    "Huawei": {
        "RRC_Setup_Att_Times": (COUNTS, "count", None, None),
        "RRC_Setup_Failure_Times": (COUNTS, "count", None, None),
        "RRC Setup Success Rate(%)": (HIGH, "success_rate", "%", "RRC_Setup_Att_Times"),
        "Call Drop Rate (All)(%)": (LOW, "failure_rate", "%", "RRC_Setup_Att_Times"),
        "DL IBLER(%)": (LOAD, "failure_rate", "%", None),
        "LTE_DL PRB Utilizing Rate(%)": (LOAD, "utilization", "%", None),
        "LTE_UL Traffic Volume(GB)": (LOAD, "traffic", "GB", None),
        "User Uplink Average Throughput (Mbps)": (LOAD, "throughput", "Mbit/s", "LTE_UL Traffic Volume(GB)"),
        "Radio Network Availability Rate(%)": (HIGH, "availability", "%", None),
        "L.Traffic.User.Avg": (LOAD, "gauge", None, None),
        "L.Thrp.bits.DL (bit)": (COUNTS, "traffic", "bit", None),
        "L.Thrp.Time.DL.RmvLastTTI(ms)": (COUNTS, "count", "ms", None),
        "4G VoLTE Traffic (Erl)": (LOAD, "traffic", "Erl", None),
    },
    "Chinese": {
        "5G总流量(GB)": (LOAD, "traffic", "GB", None),
        "5G最大用户数": (COUNTS, "gauge", None, None),
        "5G下行PRB利用率(%)": (LOAD, "utilization", "%", None),
        "5G下行体验速率(Mbps)": (LOAD, "throughput", "Mbit/s", "5G总流量(GB)"),
        "E-RAB建立请求数": (COUNTS, "count", None, None),
        "E-RAB建立成功率(%)": (HIGH, "success_rate", "%", "E-RAB建立请求数"),
        "无线掉线率(%)": (LOW, "failure_rate", "%", "E-RAB建立请求数"),
    },
}


def suggested(values):
    return suggest({title: Column.of(np.array(own, float)) for title, own in values.items()})


@pytest.mark.parametrize("vendor", EXPORTS)
def test_vendors_titles_are_understood(vendor):
    found = suggested({title: entry[0] for title, entry in EXPORTS[vendor].items()})
    assert {title: (kpi.kind, kpi.unit, kpi.weight) for title, kpi in found.items()} == {
        title: entry[1:] for title, entry in EXPORTS[vendor].items()
    }


def test_pairs_of_ericsson_and_huawei_counters_make_rates():
    pairs = {
        "pmRrcConnEstabSucc": ("pmRrcConnEstabAtt", "success_rate"),
        "pmErabEstabSuccInit": ("pmErabEstabAttInit", "success_rate"),
        "pmPrbUsedDl": ("pmPrbAvailDl", "utilization"),
        "L.RRC.ConnReq.Succ": ("L.RRC.ConnReq.Att", "success_rate"),
        "L.ChMeas.PRB.DL.Used.Avg": ("L.ChMeas.PRB.DL.Avail", "utilization"),
    }
    others = ["pmPdcpVolDlDrb", "pmUeThpTimeDl", "pmErabRelAbnormalEnbAct", "pmCellDowntimeAuto"]
    found = suggested(dict.fromkeys([*pairs, *(whole for whole, _ in pairs.values()), *others], COUNTS))
    assert {kpi.numerator: (kpi.weight, kpi.kind) for kpi in found.values() if kpi.is_ratio} == pairs
    assert [found[title].kind for title in others] == ["traffic", "count", "count", "count"]


def test_nothing_is_guessed_for_a_title_that_says_nothing():
    assert suggested({"PCI": COUNTS, "Intentos": COUNTS, "VoLTE traffic": LOAD, "kpi7": HIGH}) == {}


def test_one_upload_and_one_confirmation_give_right_site_totals(client):
    hours = lte_hours().with_columns(availability=pl.lit(1.0))
    preview = upload(client, hours, dry_run=True)
    reply = upload(client, hours)
    assert (preview["suggested_metrics"], preview["top_elements"]) == (reply["suggested_metrics"], ["net"])
    assert reply["suggested_metrics"] == METRICS | {
        "availability": {"kind": "availability", "unit": "fraction"}
    }
    assert ok(client.get(path("c0")))["metrics"] == {}

    declare(client, reply["suggested_metrics"], *reply["top_elements"])
    assert set(stored(client, "s0", metric="availability").values()) == {1}
    assert upload(client, hours)["suggested_metrics"] == {}
    more = upload(client, hours.select("site", "element", "timestamp", "prb", cqi=9.5))["suggested_metrics"]
    assert more == reply["suggested_metrics"] | {"cqi": {"kind": "average"}}
