"""Tables with a column for each day, and dates without a year."""

import pytest

from tests.formats.helpers import by_metric, listed, question, read_all, refusal, samples, warnings
from tests.formats.test_containers import moment, xlsx

DAYS = [("A1", f"2026-06-0{day} 00:00", day + 4) for day in (1, 2, 3)]
SAME = [
    "Row Labels,1-Jun,2-Jun,3-Jun\nA1,5,6,7\n",
    "Row Labels,2026-06-01,2026-06-02,2026-06-03\nA1,5,6,7\n",
    "Sum of Erl,Column Labels,,,\nRow Labels,Jun 1,Jun 2,Jun 3,Grand Total\nA1,5,6,7,18\n(blank),,,,\nGrand "
    "Total,5,6,7,18\n",
    "From,2026-06-01,2026-06-03\n\n,6/3,6/2,6/1\nA1,7,6,5\n",
    "Zelle;01.06.;02.06.;03.06.\nA1;5,0;6,0;7,0\n",
    "小区,6月1日,6月2日,6月3日\nA1,5,6,7\n",
    "Site,Cell,20260601,20260602,20260603\nA,A1,5,6,7\nA Total,,5,6,7\n",
    "Cell,2026-06-01,2026-06-02,2026-06-03\n,Mon,Tue,Wed\nA1,5,6,7\nTotal,5,6,7\n",
    "Cell,Date,Erl\nA1,1-Jun,5\nA1,2-Jun,6\nA1,3-Jun,7\n",
    "Cell,Date,Hour,Erl\nA1,1-Jun,0,5\nA1,2-Jun,0,6\nA1,3-Jun,0,7\n",
]


@pytest.mark.parametrize("table", SAME)
def test_every_form_gives_the_same_days(table):
    assert samples(table, year=2026) == DAYS


@pytest.mark.parametrize("table", [SAME[0], SAME[-1]])
def test_a_missing_year_is_asked_for(table):
    assert question(table) == ("year", [])


def test_the_year_is_that_of_the_first_date():
    assert [stamp[:10] for _, stamp, _ in samples("Cell,31-Dec,1-Jan\n7,1,2\n", year=2025)] == [
        "2025-12-31",
        "2026-01-01",
    ]
    assert "not a time" in refusal("Cell,28-Feb,29-Feb\nA,1,2\n", year=2026)


def test_outer_labels_are_filled_down_and_may_be_levels_and_counters(small_blocks):
    table = "Site,Cell,KPI,2026-06-01,2026-06-02\nS,a,erl,1,2\n,,drops,3,4\n,b,erl,5,6\nS Total,,,9,12\n"
    reading, batches = read_all(table, counter="erl", levels="Site")
    assert [(name, value) for name, _, value in listed(batches)] == [("a", 1), ("a", 2), ("b", 5), ("b", 6)]
    assert (reading.homes["b"][1], by_metric(table, metric="*")["drops"]) == (("S",), [3, 4])


def test_hours_may_stand_in_the_rows():
    assert samples("Hour,2026-06-01,2026-06-02\n7,1,2\n", element="A")[1] == ("A", "2026-06-02 07:00", 2)


def test_a_bad_value_is_named_by_its_row():
    assert refusal(SAME[1] + "A2,5,many,7\n").startswith("row 3: ")


def test_subtotals_among_the_cells_are_pointed_out():
    assert "possible_subtotals" in warnings("Row Labels,2026-06-01,2026-06-02\nS,3,7\na,1,3\nb,2,4\n")


def test_a_workbooks_pivot_table_is_read_unless_its_data_is_there_too():
    pivot = [["Row Labels", *(moment(stamp) for _, stamp, _ in DAYS)], ["A1", 5, 6, 7]]
    assert samples(xlsx(Notes=[["Read me"]], Pivot=pivot)) == DAYS
    assert read_all(xlsx(Pivot=pivot, Data=[["Cell", "Time", "Erl"], *DAYS]))[0].layout.sheet == "Data"


def test_cells_named_like_days_still_head_a_wide_table():
    assert [name for name, *_ in samples("time,1/1,1/2\n1773532800,1,2\n")] == ["1/1", "1/2"]
