"""The shapes that KPI exports come in."""

import pytest

from tests.formats.helpers import by_metric, listed, question, read_all, refusal, samples, warnings

HEADER = "element,timestamp,value\n"
ROWS = "A,2026-03-15 00:00,1.5\nA,2026-03-15 01:00,2\nB,2026-03-15 00:00,30\nB,2026-03-15 01:00,\n"
CLEAN = [
    ("A", "2026-03-15 00:00", 1.5),
    ("A", "2026-03-15 01:00", 2),
    ("B", "2026-03-15 00:00", 30),
    ("B", "2026-03-15 01:00", None),
]


def each(form, header):
    """The clean samples in another form."""
    rows = (
        form.format(e=element, day=stamp[:10], h=int(stamp[11:13]), t=stamp, v="" if value is None else value)
        for element, stamp, value in CLEAN
    )
    return "\n".join([header, *rows])


SAME = {
    "clean": HEADER + ROWS,
    "no header": ROWS,
    "title": "Hourly traffic\n\n" + HEADER + ROWS,
    "details above": "Report,Traffic\nFrom,2026-03-15,96\nTime zone,local\n,,\n" + HEADER + ROWS,
    "quote in the title": '"Busy" cells, 19" racks\n' + HEADER + ROWS,
    "separator hint": "sep=;\n" + (HEADER + ROWS).replace(",", ";"),
    "units": HEADER + ",local,Erl\n" + ROWS,
    "groups above": "Object,,Counters\n" + HEADER + ROWS,
    "blank rows": HEADER + "\n" + ROWS.replace("\n", "\n \n,,\n"),
    "footers": HEADER + ROWS + "Total,,33.5\n\n(4 rows)\nGenerated,2026-03-16 08:00,\n",
    "subtotal and comment": HEADER + ROWS.replace("B", "Subtotal,,3.5\n# next cell\nB", 1),
    "files joined": HEADER + ROWS.replace("B", "\ufeff" + HEADER + "B", 1),
    "CR": (HEADER + ROWS).replace("\n", "\r"),
    "CR CR LF": (HEADER + ROWS).replace("\n", "\r\r\n"),
    "padded": each('"{e}" , "{t}", {v} ', " Element , TIMESTAMP , Value "),
    "quoted": each('"{e}","{t}","{v}"', '"element","timestamp","value"'),
    "pipes": each("{e}|{t}|{v}", "cell|time|erl"),
    "reversed": each("{v}\t{t}\t{e}", "Traffic\tStart\tBTS"),
    "decimal commas": each("{e};{t};{v}", "Zelle;Zeit;Verkehr").replace(".", ","),
    "unknown words": each("{e};{t};{v}", "solu;aika;liikenne"),
    "trailing separators": each("{e},{t},{v},,", "element,timestamp,value"),
    "index column": each("7,{e},{t},{v}", ",cell,time,erl"),
    "remarks": each('{e},{t},{v},"two\nlines, and ""more"""', "cell,time,erl,remarks"),
    "inches": each('{e},{t},{v},19" rack', "cell,time,erl,remarks"),
    "controller": each("BSC1,{e},{t},{v}", "BSC,solu,time,erl"),
    "name beside id": each("{t},4,{e},{v}", "time,Cell ID,Cell Name,erl"),
    "start and end": each("{e},2026-03-15 02:00,{t},{v}", "cell,End Time,Start Time,erl"),
    "date and clock": each("{e},{day},{h}:00,{v}", "cell,Date,Time,erl"),
    "date and hour": each("{e},{day},{h},{v}", "cell,Date,Hour,erl"),
    "midnight and hour": each("{e},{day} 00:00:00,{h},{v}", "cell,Date,Hour,erl"),
    "date, hour and minute": each("{e},{day},{h},0,{v}", "cell,Date,Hour,Minute,erl"),
    "date and hhmm": each("{e},20260315,{h}00,{v}", "cell,Date,Time,erl"),
    "date and range": each("{e},{day},0{h}:00-0{h}:59,{v}", "cell,Date,Interval,erl"),
    "wide": "time,A,B\n2026-03-15 00:00,1.5,30\n2026-03-15 01:00,2,NIL\nTotal,3.5,30\n",
    "wide, untitled time": ",A,B,\n2026-03-15 00:00,1.5,30,\n2026-03-15 01:00,2,,\n",
    "wide with hours": "Datum;Stunde;A;B\n15.03.2026;0;1,5;30\n15.03.2026;1;2;-\n",
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_clean_samples(form):
    assert samples(SAME[form]) == CLEAN


def vendor_export():
    kpis = [f"K30{number:02}:Traffic {number} (Erl)" for number in range(20)]
    lines = ["\ufeffHistory Query", "Save Time :10/16/2020 09:12:44", "User Name :noc", ""]
    lines.append(",".join(["Start Time", "Period (min)", "NE Name", "GCELL", *kpis, "", ""]))
    for hour in range(3):
        for index, label in enumerate(["A1", "A2"], 27):
            values = [f"{100 * number + 10 * hour + index}.5" for number in range(20)]
            cell = f'"LABEL={label}, CellIndex={index}"'
            lines.append(",".join([f"10/15/2020 {hour}:00", "60", "BSC7", cell, *values, "", ""]))
    return "\r\n".join([*lines, "Total 6 Records"]), kpis


def test_a_vendor_export_asks_for_its_value_column_and_keeps_cells_apart():
    content, kpis = vendor_export()
    assert question(content) == ("value_column", kpis)
    reading, batches = read_all(content, value_column=kpis[2].lower())
    assert listed(batches) == [
        (f"LABEL={label}, CellIndex={index}", f"2020-10-15 0{hour}:00", 200.5 + 10 * hour + index)
        for index, label in enumerate(["A1", "A2"], 27)
        for hour in range(3)
    ]
    layout = reading.layout
    assert (layout.header_row, layout.element_column, layout.time_column) == (5, "GCELL", "Start Time")
    assert (layout.date_order, layout.rows, reading.interval_s) == ("mdy", 6, 3600)


def test_cells_that_share_a_number_under_two_controllers_are_not_merged():
    content = "BSC,Cell,time,erl\nN,1,2026-03-15 00:00,4\nS,1,2026-03-15 00:00,4\n"
    assert question(content) == ("element_column", ["BSC|Cell"])
    assert [name for name, *_ in samples(content, element_column="BSC|Cell")] == ["N/1", "S/1"]


def test_ids_stay_text_and_words_for_missing_are_missing():
    rows = [
        f"00123,2026-03-15 0{hour}:00,{word}" for hour, word in enumerate(["NIL", "N/A", "-", "", "nan", 7])
    ]
    reading, batches = read_all("\n".join(["cell,time,erl", *rows]))
    assert [(name, value) for name, _, value in listed(batches)] == [("00123", None)] * 5 + [("00123", 7)]
    assert reading.layout.missing == 5


def test_spellings_of_one_name_are_one_element():
    names = ["Zürich 1", " Zu\u0308rich\xa01 ", '"=""Zürich 1"""']
    _, (rows,) = read_all(HEADER + "".join(f"{name},2026-03-15,1\n" for name in names))
    assert rows.names == ["Zürich 1"]


def test_a_file_without_names_needs_element():
    content = "time,erl\n2026-03-15 00:00,4\n"
    assert question(content) == ("element", [])
    assert samples(content, element="A") == [("A", "2026-03-15 00:00", 4)]
    assert samples(content, needs_names=False) == [("", "2026-03-15 00:00", 4)]


@pytest.mark.parametrize("form", ["clean", "wide", "unknown words"])
def test_element_picks_one_of_several(form):
    assert samples(SAME[form], element="B") == CLEAN[2:]


def test_element_does_not_rename():
    assert question(SAME["clean"], element="C") == ("element", ["A", "B"])


def test_kpis_of_one_cell_are_not_taken_for_cells():
    content = "time,Traffic (Erl),Drop rate\n2026-03-15 00:00,4,0.1\n"
    assert question(content) == ("value_column", ["Traffic (Erl)", "Drop rate", "*"])
    assert samples(content, value_column="2", element="A") == [("A", "2026-03-15 00:00", 4)]
    assert len(samples(content, value_column="*")) == 2


def test_cells_named_by_numbers_head_a_wide_table():
    assert samples("time,007,008\n1773532800,1,2\n") == [
        ("007", "2026-03-15 00:00Z", 1),
        ("008", "2026-03-15 00:00Z", 2),
    ]


def test_cells_named_like_columns_head_a_wide_table():
    names = ["Central Station", "City", "North Site", "Y"]
    assert [name for name, *_ in samples(f"time,{','.join(names)}\n2026-03-15 00:00,1,2,3,4\n")] == names


@pytest.mark.parametrize("name", ["1.10", "10-11-12", "10:20", "NA", "Total", "Created", "#1"])
def test_any_text_under_element_is_a_name(name):
    assert samples(f"{HEADER}{name},2026-03-15,4\n") == [(name, "2026-03-15 00:00", 4)]


def test_a_spoilt_value_column_is_not_passed_over():
    assert question("cell,time,erl,trx\nA,2026-03-15,12 E,4\n") == ("value_column", ["erl", "trx"])


def test_a_start_at_midnight_is_still_the_start():
    content = "Start,End,Granularity,cell,erl\n2026-03-15 00:00,2026-03-15 00:15,15Minute(s),A,4\n"
    reading, batches = read_all(content)
    assert (listed(batches), reading.interval_s) == ([("A", "2026-03-15 00:00", 4)], 900)


def test_a_row_per_counter_needs_counter():
    content = "cell,time,KPI,value\nA,2026-03-15 00:00,erl,4\nA,2026-03-15 00:00,drops,1\n"
    assert question(content) == question(content, counter="x") == ("counter", ["erl", "drops"])
    assert samples(content, counter="drops") == [("A", "2026-03-15 00:00", 1)]


def test_mixed_periods_need_interval():
    content = "cell,time,Period (min),erl\nA,2026-03-15 00:00,15,4\nA,2026-03-15 00:00,60,5\n"
    assert question(content) == ("interval", ["PT15M", "PT1H"])
    assert samples(content, interval_s=3600) == [("A", "2026-03-15 00:00", 5)]
    assert "another interval" in refusal(content, interval_s=300)


def test_a_column_named_end_marks_the_end_unless_the_option_says_otherwise():
    content = "cell,Period End,erl\nA,2026-03-15 01:00,4\n"
    assert read_all(content)[0].stamps_mark_end
    assert "stamps_mark_end" in warnings(content)
    assert not read_all(content, stamps="start")[0].stamps_mark_end


def test_hours_up_to_24_ask_which_edge_they_mark():
    content = "cell,date,hour,erl\nA,2026-03-15,23,4\nA,2026-03-15,24,5\n"
    assert question(content) == ("stamps", ["end", "start"])
    assert samples(content, stamps="end")[1] == ("A", "2026-03-16 00:00", 5)


def test_ignored_rows_are_named():
    assert "row 6, 8, 9" in warnings(SAME["footers"])["ignored_rows"]


BAD_ROWS = {
    "A,2026-03-15 02:00,12,5": "4 field(s), not 3",
    "A,2026-03-15 02:00": "2 field(s), not 3",
    "A;2026-03-15 02:00;5": "1 field(s), not 3",
    "A,2026-02-30 02:00,5": "'2026-02-30 02:00' is not a time",
    "A,,5": "the time is empty",
    ",2026-03-15 02:00,5": "name is empty",
    "..,2026-03-15 02:00,5": "can't name an element",
    "C,2026-03-15 02:00,about 5": "'about 5' is not a number",
    'A,2026-03-15 02:00,"86,87,2"': "'86,87,2' is not a number",
    "Cell C": "1 field(s)",
}


@pytest.mark.parametrize("row", BAD_ROWS)
def test_a_bad_row_fails_the_file_or_is_skipped_and_listed(row):
    content = f"Title\n\n{HEADER}{ROWS[:23]}{row}\n{ROWS[23:]}"
    assert refusal(content).startswith("row 5: ")
    reading, batches = read_all(content, skip_bad_rows=True)
    assert listed(batches) == CLEAN
    assert {name for rows in batches for name in rows.names} == {"A", "B"}
    ((number, cause),) = reading.bad.listed
    assert number == 5
    assert BAD_ROWS[row] in cause


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (HEADER, "no rows of data"),
        (HEADER + "A,yesterday,5\n" + ROWS, "row 2: 'yesterday' is not a time"),
        (HEADER + "A,yesterday,5\n", "row 2: 'yesterday' in 'timestamp' is not a date"),
        ("A,,5\n" + ROWS, "row 1: the time is empty"),
        (HEADER + ROWS + "B,2026-03-1", "row 6: it has 2 field(s)"),
        (HEADER + 'A,2026-03-14 23:00,"1\n' + ROWS, "row 2: a quote opens and never closes"),
        ("cell,2026-03-01,2026-03-02,2026-03-03,2026-03-04\nA,x,y,z,w\n", "a column for each time"),
        ("date,00:00,01:00\n2026-03-15,1,2\n", "a column for each time of day"),
        ("time,A,A\n2026-03-15,1,2\n", "2 columns are named 'A'"),
        ("element,time,value,\nA,2026-03-15,12,5,\n", "several columns may hold the value"),
        ("a,b\nc,d\n", "no column of dates"),
    ],
)
def test_refusals_name_the_cause(content, cause):
    assert cause in refusal(content)


@pytest.mark.usefixtures("small_blocks")
def test_rows_keep_their_numbers_across_blocks_and_quoted_line_breaks():
    remarks = ["", '"a\nb"', "", "", "", '"c,d"', *[""] * 20]
    rows = [f"A,{1773532800 + 60 * n},{n + 2},{remarks[n % 26]}" for n in range(200)]
    _, batches = read_all("\r\n".join(["cell,time,erl,note", *rows]))
    assert len(batches) > 10
    assert [row for rows in batches for row in rows.row] == list(range(2, 202))
    assert all((rows.row == rows.value).all() for rows in batches)


@pytest.mark.usefixtures("small_blocks")
def test_a_heading_between_rows_is_no_footer_wherever_a_block_ends():
    rows = [f"A,2026-03-15 00:{minute:02},1" for minute in range(30)]
    for at in range(8, 14):
        assert refusal("\n".join([HEADER.strip(), *rows[:at], "Cell B", *rows[at:]])).startswith(
            f"row {at + 2}"
        )


def test_a_serial_date_beside_a_time_of_day():
    content = "Cell,Date,Time,Erl\nA,46093,20:00,1\n"
    assert samples(content) == [("A", "2026-03-12 20:00", 1)]
    assert "serial_dates" in warnings(content)


@pytest.mark.parametrize("blank", ["\n", ",,\n"])
def test_empty_rows_keep_their_numbers(small_blocks, blank):
    content = "Cell,Time,Erl\n" + "A,2026-03-12 20:00,1\n" * 20 + blank * 700
    assert len(samples(content)) == 20
    assert refusal(content + "A,2026-03-12 21:00,x\n").startswith("row 722: ")


def test_a_long_field_in_an_unused_column_is_read():
    assert samples(f"cell,time,erl,note\nA,2026-03-15,1,{'x' * 2**20}\n") == [("A", "2026-03-15 00:00", 1)]


@pytest.mark.parametrize("title", ["Cell_num", "小区编号"])
def test_a_column_of_cell_numbers_names_the_elements(title):
    assert samples(f"Date,Time,{title},Download\n2026-03-15,01:00,17,5.5\n") == [
        ("17", "2026-03-15 01:00", 5.5)
    ]


def test_numbers_that_tell_the_rows_of_one_time_apart_are_asked_about():
    assert question("aika,solu,lataus\n2026-03-15,1,5.5\n2026-03-15,2,6.5\n") == ("element_column", ["solu"])
    assert question("time,Antenna_ID,Download\n2026-03-15,1,5.5\n") == ("element_column", ["Antenna_ID"])


def test_numbers_that_name_something_are_no_kpis():
    content = (
        "Start Time,SubnetWork ID,Cell Name,LTE ID,PCI,RRC Connection Number,Valid\n2026-03-15,3,A,4,7,12,1\n"
    )
    assert list(by_metric(content, metric="*")) == ["RRC Connection Number", "Valid"]


def test_the_header_may_be_given():
    content = "cell,time,erl\nsolu,aika,liikenne\n" + ROWS
    assert samples(content, header_row=2, value_column="liikenne") == CLEAN
    assert refusal(content, header_row=6).startswith("header_row: ")
