"""An inventory's cells as settings. What can't be read stays text, so that checking its row names it."""

import json
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from busyhour.core.errors import quoted
from busyhour.core.formats.common.names import tidy
from busyhour.core.formats.common.numbers import MISSING, NumberReader
from busyhour.core.formats.common.times import TimeReader
from busyhour.core.formats.inventory.cells import Cells
from busyhour.core.formats.reading import Reading
from busyhour.core.formats.tables.columns import Column
from busyhour.core.series import Stamp

_DEGREES = re.compile(
    r"(?i)([-(NSEW]?) ?(\d{1,3}(?:\.\d+)?)[°º ]*"
    r"""(?:(?<=[°º ])(\d\d?(?:\.\d+)?) ?['′’] ?(?:(\d\d?(?:\.\d+)?) ?(?:["″”]|'')?)?)? ?([-)NSEW]?)"""
)


def values_of(name: str, column: Column, cells: Cells, reading: Reading) -> list[Any]:
    """A setting's value in each row, as it would stand in JSON; None for an empty cell."""
    texts = tidy(cells[column]).to_list()
    if name in ("kind", "unit"):
        return [text or None for text in texts]
    if name in ("channels", "trx", "capacity_limit"):
        numbers = NumberReader(reading, lambda: map(cells.__getitem__, cells.header.columns)).read(
            cells[column]
        )[0]
        return [_text(text) if np.isnan(n) else n for text, n in zip(texts, numbers.tolist(), strict=True)]
    if name in ("retired_at", "channels_since"):
        times = TimeReader(reading, lambda: [cells[column]]).read(cells[column])
        stamps = zip(texts, times.seconds.tolist(), times.is_local.tolist(), strict=True)
        return [
            _text(text) if np.isnan(at_s) else str(Stamp(int(at_s), local)) for text, at_s, local in stamps
        ]
    heading = column.title + "".join(cells.units[column.index :][:1])
    read, percent = _READERS.get(name, _json), "%" * ("%" in heading)
    values = {text: _text(text) and read(text.removesuffix(percent) + percent) for text in set(texts)}
    if name in _DISPENSABLE:
        unreadable = {text for text, value in values.items() if isinstance(value, str)}
        values |= dict.fromkeys(unreadable)
        if at := [at for at, text in enumerate(texts) if text in unreadable]:
            reading.warn(
                "ignored_values",
                f"{len(at):,} value(s) of {quoted(column.name)} are no {name} and were left out, such as "
                f"{quoted(texts[at[0]])} in row {cells.row[at[0]]}.",
                once=False,
            )
    return [values[text] for text in texts]


def holidays_of(text: str) -> Any:
    """A calendar from its code, such as `AT` or `DE-BY`."""
    country, _, subdivision = text.upper().partition("-")
    return _json(text) if text[0] == "{" else {"country": country, "subdivision": subdivision or None}


def _text(text: str) -> str | None:
    return None if text.upper() in MISSING else text


def _json(text: str) -> Any:
    """Lists and objects are written as in JSON."""
    try:
        return json.loads(text) if text[0] in "[{" else text
    except (ValueError, RecursionError):
        return text


def _small_number(text: str) -> float | str:
    """It is never in the thousands, so a comma is its decimal mark.

    >>> _small_number("48,208"), _small_number("2 %"), _small_number("north")
    (48.208, 0.02, 'north')
    """
    try:
        number = float(text.rstrip("%° ").replace(",", ".").replace("．", ".").replace("−", "-"))
    except ValueError:
        return text
    return number / 100 if text.endswith("%") else number


def _degrees(text: str) -> float | str:
    """
    >>> _degrees("16,5"), _degrees("33°54'36″S"), _degrees("W 70.25")
    (16.5, -33.91, -70.25)
    """
    number = _small_number(text)
    if isinstance(number, float) or not (parts := _DEGREES.fullmatch(text.replace(",", "."))):
        return number
    degrees = round(sum(float(parts[2 + n] or 0) / 60**n for n in range(3)), 9)
    return -degrees if re.search("(?i)[-(SW]", parts[1] + parts[5]) else degrees


def _label(text: str) -> str:
    """A whole number is one label, however a spreadsheet formats it.

    >>> [_label(text) for text in ("900.0", "2,100", "3.5", "n78")]
    ['900', '2100', '3.5', 'n78']
    """
    whole = re.fullmatch(r"([0-9]+)(?:[,. '’\u202f]([0-9]00))?(?:[.,]0+)?", text)
    return whole[1] + (whole[2] or "") if whole else text


def _amount(unit: str, largest: float) -> Callable[[str], float | str]:
    def read(text: str) -> float | str:
        number = _small_number(re.sub(f"(?i) ?({unit})$", "", text))
        return number if isinstance(number, float) and 0 < number <= largest else text

    return read


def _listed(separators: str) -> Callable[[str], Any]:
    return lambda text: (
        _json(text)
        if text[0] == "["
        else [part.strip() for part in re.split(separators, text) if part.strip()]
    )


_READERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("holding_time_s", "target_loss", "assurance"), _small_number),
    **dict.fromkeys(("latitude", "longitude"), _degrees),
    **dict.fromkeys(("sector", "band"), _label),
    **dict.fromkeys(("tags", "alarm_metrics"), _listed("[|;,]")),
    "bandwidth_mhz": _amount("mhz|m", 100_000),
    "min_throughput_mbps": _amount("mbps|mbit/s", 100_000),
    "holidays": holidays_of,
    "channels_per_trx": _listed("[|;,/ ]"),
}
_DISPENSABLE = ("latitude", "longitude", "bandwidth_mhz", "min_throughput_mbps")
"""A word such as `tbd` in place of one of these numbers costs only that value, with a warning."""
