"""Seeded mutations of each format, sent to the service in this process. Exits 1 on any fault.

python -m benchmarks.fuzzing [CASES_EACH [FORMAT...]]

A fault is a crash, a reply that takes over ten seconds of CPU, or a refusal that changed the database. For an
inventory it is also a dry run that differs from the real one, or a repeat that changes something.
"""

import gzip
import json
import logging
import os
import re
import sqlite3
import subprocess
import sys
import tarfile
import zipfile
from collections import Counter
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from random import Random
from typing import Any
from unittest.mock import patch

import polars as pl
import xlsxwriter
import xlwt
from fastapi.testclient import TestClient

from benchmarks.reading import empty_store
from busyhour.api.app import create_app
from busyhour.api.context import Context
from busyhour.core.formats.tables import to_csv
from busyhour.db.network.changes import changes
from busyhour.db.network.elements import elements

PATIENCE_S = 10
ROWS = [[cell, f"2026-03-29 0{hour}:00", f"{hour}.5"] for hour in range(5) for cell in ("Süd", "00123")]
TITLES = ["Cell", "Start Time", "Traffic"]
SPLICES = [
    *(bytes([byte]) for byte in b",;\t|\"\n\r\0 -+.:/<>&'[]{}=#eETZ09\xff\xe9"),
    *("NIL", "1e999", "-1", "nan", "9" * 25, "24:00", "1970-01-01", "2199-12-31", "31/12/99", "+14:00", "PM"),
    *("46093", "1767225600", "٣", "²", "\ufeff", "\\ud800", "null", "PT0S", "P1D", "Total", "x" * 600),
]
OPTIONS = [
    *("skip_bad_rows=true", "skip_bad_rows=true", "timezone=Europe/Berlin", "interval=PT15M", "interval=P1D"),
    *("stamps=end", "date_order=mdy", "decimal=comma", "separator=tab", "encoding=cp1251", "value_column=*"),
    *("value_column=3", "time_column=1|2", "element_column=1", "duration_column=3", "live=true"),
    *(
        "metric=*",
        "levels=1",
        "levels=site|N",
        "cumulative=true",
        "resample=sum&interval=PT2H",
        "dry_run=true",
    ),
    "resample=mean&interval=P1D",
]
INVENTORY_OPTIONS = [
    *("levels=Site", "levels=", "levels=2|1", "element_column=1|2", "element_column=2", "fill_down=true"),
    *(
        "header_row=2",
        "column=parent:2",
        "column=channels:4",
        "column=latitude:",
        "column=tags:1",
        "year=2026",
    ),
    *("separator=semicolon", "decimal=comma", "encoding=cp1251", "date_order=mdy"),
]
CONVERTER = """
import json, pathlib, runpy, sys
program = runpy.run_path(sys.argv[1])
program["confine"](256 * 2**20, 64 * 2**20)
for line in sys.stdin:
    path, hints = json.loads(line)
    print(json.dumps(program["convert"](pathlib.Path(path), hints)), flush=True)
"""


class Converter:
    """Stands in for a new process for each workbook or Parquet file, by keeping one until it fails."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def run(
        self, command: list[str], input: bytes, env: dict[str, str], **_: Any
    ) -> subprocess.CompletedProcess[str]:
        self._process = process = self._process or subprocess.Popen(
            [sys.executable, "-P", "-c", CONVERTER, to_csv.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=env | {"RUST_BACKTRACE": "0"},
        )
        assert process.stdin
        assert process.stdout
        process.stdin.write(f"{json.dumps([command[3], json.loads(input)])}\n".encode())
        process.stdin.flush()
        if not (reply := process.stdout.readline()):
            self._process = None
            return subprocess.CompletedProcess(command, process.wait(), "")
        status, names = json.loads(reply)
        return subprocess.CompletedProcess(command, status, json.dumps(names))


def text(rows: list[list[str]], separator: str = ",") -> bytes:
    return "".join(separator.join(row) + "\n" for row in rows).encode()


def tables() -> list[bytes]:
    hours = [["29.03.2026", str(hour), "15", "1.234,5", "7"] for hour in range(5)]
    return [
        text([TITLES, *ROWS]),
        text([["Report"], [], [*TITLES, "Period (min)"], *([*row, "60"] for row in ROWS), ["Total"]], "\t"),
        text([["Datum", "Stunde", "Minute", '"A;1"', "B2"], *hours], ";"),
        text(ROWS).decode().encode("utf-16"),
    ]


def call_records() -> list[bytes]:
    times = [[f"2026-03-29 0{hour}:10:07", "", f"2026-03-29 0{hour}:11:07", "60", "0"] for hour in range(5)]
    asterisk = ["", "555", "100", "in", '"""A, B"" <555>"', "SIP/1", "SIP/2", "Dial", '"SIP/2,30"']
    return [
        text([[*asterisk, *row, "BUSY", "BILLING", f"177474240{n}.1"] for n, row in enumerate(times)]),
        text([["A", "555", "100", "in", *row, "USER_BUSY", f"u{n}", ""] for n, row in enumerate(times)]),
        text([["start", "duration", "call id"], *([row[0], "0:01:00", "7"] for row in times)]),
    ]


def other_call_records() -> list[bytes]:
    titles = "cdrRecordType,globalCallID_callId,dateTimeOrigination,callingPartyNumber,dateTimeDisconnect"
    calls = [["1", str(n), str(1774742400 + 77 * n), "555", str(1774742460 + 99 * n)] for n in range(5)]
    times = [[f"2026-03-29 0{hour}:10:07", "", f"2026-03-29 0{hour}:11:07", "60", "0"] for hour in range(5)]
    return [
        text([titles.split(","), ["INTEGER"] * 5, *calls]),
        text([['"A <555>"', "555", *row, "NO ANSWER", f"177474240{n}.1"] for n, row in enumerate(times)]),
        text([[row[0], f"SIP/a-0{n}", "Dial", "60", "50", "ANSWERED"] for n, row in enumerate(times)]),
    ]


def other_xml() -> list[bytes]:
    return [
        b'<?xml version="1.0"?><!DOCTYPE mdc SYSTEM "m.dtd"><mdc><mfh><sn>N=1</sn></mfh><md><neid><nedn>'
        b"N=1,B=2</nedn></neid><mi><mts>20260329001500Z</mts><gp>900</gp><mt>a</mt><mt>b</mt><mv><moid>C=1</moid>"
        b"<r>5</r><r>1,2</r><sf>FALSE</sf></mv></mi></md></mdc>",
        b'<OMeS><PMSetup startTime="2026-03-29T00:00:00.000+01:00:00" interval="15"><PMMOResult><MO><DN>'
        b'P-P/N-1/C-2</DN></MO><PMTarget measurementType="x"><a>5</a><b>6</b></PMTarget></PMMOResult>'
        b"</PMSetup></OMeS>",
    ]


def range_replies() -> list[bytes]:
    values = [[1774742400 + 3600 * hour, str(hour)] for hour in range(4)]
    result = [{"metric": {"__name__": "a", "cell": cell, "site": "S"}, "values": values} for cell in "AB"]
    return [json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}}).encode()]


def parquet_files() -> list[bytes]:
    frame = pl.read_csv(text([TITLES, *ROWS]), try_parse_dates=True)
    files = {codec: BytesIO() for codec in ("uncompressed", "zstd")}
    for codec, file in files.items():
        frame.write_parquet(file, compression=codec)
    foreign = sorted(Path(__file__).parents[1].glob("tests/formats/parquet/*.parquet"))
    return [*(file.getvalue() for file in files.values()), *(path.read_bytes() for path in foreign)]


def inventories() -> list[bytes]:
    cells = [
        ["Süd-1", "Süd", "B7", "2", "14", "48.2", "16.3"],
        ["007", "Süd", "B7", "3", "", "N/A", "16°20'E"],
    ]
    settings = (
        "element,parent,timezone,holidays,tags,channels_per_trx,retired_at,detection,GoS %,Band,Bandwidth"
    )
    return [
        text([["Cell", "Site", "BSC", "TRX", "Channels", "Lat", "Lon"], *cells]),
        text(
            [
                ["Plan"],
                [],
                ["Site", "Sector", "Lat", "Lon"],
                ["", "", "deg", "deg"],
                ["N", "1", "1,5", "2"],
                ["", "2", "", ""],
                ["Total"],
            ],
            ";",
        ),
        f'{settings}\nN,,Asia/Tokyo,DE-BY,a|b,7|14,,"{{""sensitivity"": 2}}",2,,\n'.encode()
        + b"'=1,N,,,,,01.02.2027,,,B3,20 MHz\n",
        text(
            [["小区名称", "Tipo", "经度", "纬度"], ["A", "BTS", "116", "39"], ["B", "BTS", "116", "40"]], "\t"
        )
        .decode()
        .encode("utf-16"),
    ]


def pivot_tables() -> list[bytes]:
    return [
        b"Sum of Erl,,,\nRow Labels,31-Dec,1-Jan,Grand Total\nA,1.5,2,3.5\nB,,4,4\nGrand Total,1.5,6,7.5\n",
        b"Site;Cell;KPI;28.03.2026;29.03.2026;30.03.2026\nS;a;erl;1,5;2;3\n;b;erl;4;NIL;6\nTotal;;;5,5;2;9\n",
        b"Cell,Date,Erl\nA,6/30 23:00,5\nA,7/1 00:00,6\n",
    ]


def archives() -> list[bytes]:
    members = {"a.csv": text([TITLES, *ROWS[:6]]), "b.csv.gz": gzip.compress(text(ROWS[6:]), mtime=0)}
    zipped, tarred, rare = BytesIO(), BytesIO(), BytesIO()
    with zipfile.ZipFile(rare, "w") as archive:
        for method, name in zip((zipfile.ZIP_LZMA, zipfile.ZIP_BZIP2), members, strict=True):
            archive.writestr(zipfile.ZipInfo(name), members[name], method)
    with zipfile.ZipFile(zipped, "w") as one, tarfile.open(fileobj=tarred, mode="w") as other:
        for name, content in members.items():
            one.writestr(zipfile.ZipInfo(name), content)
            (member := tarfile.TarInfo(name)).size = len(content)
            other.addfile(member, BytesIO(content))
    return [zipped.getvalue(), tarred.getvalue()[:3072], rare.getvalue()]


def pm_files() -> list[bytes]:
    forms = [
        ("measCollecFile", "<measTypes>a b</measTypes>", "<measResults>5 NIL</measResults>"),
        ("measDataFile", '<measType p="1">a</measType>', '<r p="1">5</r><suspect>false</suspect>'),
    ]
    return [
        f'<?xml version="1.0"?><{root}><fileHeader dnPrefix="N=1"/><measData><managedElement localDn="B=1"/>'
        f'<measInfo><granPeriod duration="PT900S" endTime="2026-03-29T00:15:00+01:00"/>{types}'
        f'<measValue measObjLdn="C=1">{results}</measValue></measInfo></measData></{root}>'.encode()
        for root, types, results in forms
    ]


def documents() -> list[bytes]:
    samples = [{"element": name, "timestamp": stamp, "value": float(value)} for name, stamp, value in ROWS]
    return [json.dumps({"samples": samples}).encode()]


def workbooks() -> list[bytes]:
    new, old = BytesIO(), BytesIO()
    new_book, old_book = xlsxwriter.Workbook(new), xlwt.Workbook()
    for sheet in (new_book.add_worksheet(), old_book.add_sheet("KPI")):
        for number, row in enumerate([TITLES, *ROWS]):
            for column, cell in enumerate(row):
                sheet.write(number, column, float(cell) if number and column == 2 else cell)
    new_book.close()
    old_book.save(old)
    return [new.getvalue(), old.getvalue()]


FORMATS: dict[str, tuple[Callable[[], list[bytes]], str]] = {
    "tables": (tables, ""),
    "pivots": (pivot_tables, "year=2025"),
    "inventories": (inventories, ""),
    "calls": (call_records, "element=trunk"),
    "3gpp": (pm_files, "counter=a"),
    "other-calls": (other_call_records, "element=trunk"),
    "other-xml": (other_xml, "counter=a"),
    "prometheus": (range_replies, ""),
    "parquet": (parquet_files, ""),
    "archives": (archives, ""),
    "json": (documents, ""),
    "workbooks": (workbooks, ""),
    "gzip": (lambda: [gzip.compress(seed, mtime=0) for seed in tables()], ""),
}


def mutated(seed: bytes, random: Random) -> bytes:
    if seed.startswith(b"PK") and random.random() < 0.8:  # or the checksum would stop nearly all
        with zipfile.ZipFile(BytesIO(seed)) as source, zipfile.ZipFile(file := BytesIO(), "w") as target:
            chosen = random.choice(
                [name for name in source.namelist() if re.search("sheet|Strings|csv", name)]
            )
            for name in source.namelist():
                part = source.read(name)
                target.writestr(name, mutated(part, random) if name == chosen else part)
        return file.getvalue()
    if seed.startswith(b"PAR1") and random.random() < 0.8:  # or its offsets would stop nearly all
        content = bytearray(seed)
        for _ in range(random.choice([1, 1, 2, 4])):
            content[random.randrange(4, len(seed) - 8)] ^= random.choice(
                [1 << random.randrange(8), random.randrange(256)]
            )
        return bytes(content)
    for _ in range(random.choice([1, 1, 2, 4])):
        splice = random.choice(SPLICES)
        splice = splice.encode() if isinstance(splice, str) else splice
        at, other = (random.randrange(len(seed) + 1) for _ in range(2))
        word = random.choice(re.findall(rb"[\w.:-]+", seed) or [b" "])
        seed = random.choice(
            [
                seed[:at] + splice + seed[at + random.choice([0, len(splice), 7]) :],
                seed[:at] + random.randbytes(1) + seed[at + 1 :],
                seed[:at] + seed[other:],
                seed.replace(word, splice, random.choice([1, -1])),
                seed.replace(word, splice, 1),
            ]
        )
    return seed


def cpu_s() -> float:
    return sum(os.times()[:4])


def send_samples(client: TestClient, content: bytes, needed: str, random: Random) -> tuple[str, int]:
    route = random.choice(["samples"] * 8 + ["forecast", "intensity"])
    url = f"/v1/{route}?" + "&".join([needed, *random.sample(OPTIONS, random.choice([0, 0, 1, 2]))])
    return url, client.post(url, content=content).status_code


def send_inventory(client: TestClient, content: bytes, _: str, random: Random) -> tuple[str, int]:
    """The status is 0 if the three replies don't agree."""
    url = "/v1/inventory?" + "&".join(random.sample(INVENTORY_OPTIONS, random.choice([0, 0, 1, 2])))
    if (tried := client.post(f"{url}&dry_run=true", content=content)).status_code != 200:
        return url, tried.status_code
    done, again = (client.post(url, content=content).json() for _ in range(2))
    return url, 200 * (done == tried.json() | {"dry_run": False} and again.get("changes") == [])


def fuzz(name: str, cases: int, context: Context, client: TestClient) -> Counter[str]:
    make_seeds, needed = FORMATS[name]
    seeds, random, send = (
        make_seeds(),
        Random(name),
        send_inventory if name == "inventories" else send_samples,
    )
    counts, observer = Counter[str](), sqlite3.connect(str(context.database.file))

    def version() -> object:
        """It changes with each change that another connection commits."""
        return observer.execute("PRAGMA data_version").fetchone()

    stored = version()
    for _ in range(cases):
        start_s, content = cpu_s(), mutated(random.choice(seeds), random)
        url, status = send(client, content, needed, random)
        is_fault = status not in (200, 413, 422) or cpu_s() - start_s > PATIENCE_S
        if status == 200 and random.random() < 0.7:
            with context.database.writing() as tx:
                tx.execute(elements.delete())
                tx.execute(changes.delete())
        before, stored = stored, version()
        if is_fault := is_fault or (status != 200 and stored != before):
            print(f"{status} from {url}: {content!r}", file=sys.stderr)
        counts["faults" if is_fault else "read" if status == 200 else "refused"] += 1
    observer.close()
    return counts


def main(cases: str = "2000", *names: str) -> int:
    logging.disable(logging.WARNING)
    print("| Format | Read | Refused | Faults |\n|---|---|---|---|")
    faults = 0
    for name in names or FORMATS:
        with empty_store() as context:
            client = TestClient(create_app(context), "http://localhost", raise_server_exceptions=False)
            with client, patch("subprocess.run", Converter().run):
                counts = fuzz(name, int(cases), context, client)
        print(f"| {name} | {counts['read']:,} | {counts['refused']:,} | {counts['faults']:,} |", flush=True)
        faults += counts["faults"]
    return min(faults, 1)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
