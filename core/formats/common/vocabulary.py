"""What the names of columns usually mean."""

import re
from functools import lru_cache

from busyhour.core.formats.limits import MAX_COLUMNS


def words(name: str) -> str:
    """A name in lower case, with single spaces for whatever parts its words.

    >>> words("PERIOD_START_TIME"), words("CellName"), words("Period (min)")
    ('period start time', 'cell name', 'period min')
    """
    return _words(name[:200])


def squeezed(name: str) -> str:
    """A name's words without spaces, for columns whose names a format fixes."""
    return words(name).replace(" ", "")


@lru_cache(maxsize=MAX_COLUMNS)
def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+|[%#]", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


class Meaning:
    """The names that have one of some words or, if `whole`, consist of one of them."""

    def __init__(self, pattern: str, whole: bool = False) -> None:
        self._search = re.compile(rf"^(?:{pattern})$" if whole else rf"(?:^| )(?:{pattern})(?: |$)").search

    def __contains__(self, name: str) -> bool:
        return bool(self._search(words(name)))


TIME = Meaning(
    r"\w*(?:time|date|stamp|zeit|datum)|start|begin|end|period|hour|day|ts|ds|t|epoch|unix|utc"
    "|zeitstempel|zeitpunkt|tag|fecha|hora|heure|jour|data|ora|дата|время|时间|开始时间|日期"
)
START = Meaning(r"(?:start|begin|setup)\w*|from|von|calldate|inicio|début|开始时间")
END = Meaning(r"(?:end|stop)(?:time|date|ing)?|ende|endzeit|until|bis|fin|结束时间")
BOOKKEEPING = Meaning(r"(?:export|creat|insert|updat|load|generat|modif|answer)\w*")
HOUR = Meaning(
    "(?:start |end )?(?:hour|hr|hh|h|time)(?: of day| id| ending)?|stunde|uhrzeit|zeit|hora|heure|ora",
    whole=True,
)
MINUTE = Meaning("minute|min|mi|minuto", whole=True)
BUSY_HOUR = Meaning("busy|peak|bh")
PERIOD = Meaning(
    "(?:(?:granularity|gran|measurement|query|reporting|result|period) ?)?"
    "(?:period|granularity|interval|gp|rop|duration)"
    "(?: duration| length)?(?: in)?(?: s|(?: sec| second| min| minute| hour)s?)?",
    whole=True,
)

_ID_WORDS = "name|id|label|no|number|code|dn|identity|index|ci"
_ID = f"(?: ?(?:{_ID_WORDS}))?"
_CHINESE_ID = "(?:编号|号|标识|名称?|id)?"
IDENTIFIER = Meaning(f".* (?:{_ID_WORDS})", whole=True)
_CELL = r"\w*cell|zelle|celda|cellule|c[eé]lula|sector|[lw]n?cel|segment|trunk(?: group)?"
_SITE = r"site|station|[eg]? ?node ?b?|[eg]nb|(?:meas )?object|mo|dn|ldn|route|queue"
ELEMENT = Meaning("element(?: id| name)?|unique id|series(?: id)?", whole=True)
ELEMENT_RANKS = (
    ELEMENT,
    Meaning(rf"(?:\w+ )*(?:{_CELL}){_ID}(?: fdd| tdd)?|e?ci|e?cgi|小区{_CHINESE_ID}", whole=True),
    Meaning(rf"(?:\w+ )*\w*bts{_ID}", whole=True),
    Meaning(rf"(?:\w+ )*(?:{_SITE}){_ID}|name|id|基站{_CHINESE_ID}", whole=True),
)
"""From the surest name for an element's column downwards."""
CELL_NUMBER = Meaning(rf"(?:{_CELL}|site|bts) ?(?:num|nr|nbr|nummer|#|idx|key)|nome?|nombre|naam", whole=True)
"""Names for an element's column that count only where there is no other."""
PARENT = Meaning(
    rf"(?:\w+ )*(?:bsc|rnc|msc|mss|mme|controller|ne|managed element|plmn|region|area|cluster|city|lac|tac|"
    rf"(?:sub ?)?network){_ID}",
    whole=True,
)
_LEVELS = (
    "country|plmn|operator",
    "(?:sub ?)?network",
    "region|province|market|circle",
    "area|city|district|cluster",
    "msc|mss|mme",
    r"\w*bsc|\w*rnc|controller",
    r"site|standort|sitio|station|bcf|\w*bts|[eg]? ?node ?b?|[eg]nb|me context|managed element|ne"
    f"|基站{_CHINESE_ID}",
)
_LEVEL_RANKS = [Meaning(rf"(?:parent |base )?(?:{level}){_ID}", whole=True) for level in _LEVELS]
LEVEL = Meaning(rf"(?:parent |base )?(?:{'|'.join(_LEVELS)}){_ID}", whole=True)
"""Columns that may name an element's ancestors."""


def level_rank(name: str) -> int | None:
    """How far down a network's tree a column's name points, from 0; None if it names no level.

    >>> sorted(["Site Name", "BSC", "Region"], key=level_rank), level_rank("Cell")
    (['Region', 'BSC', 'Site Name'], None)
    """
    return next((rank for rank, meaning in enumerate(_LEVEL_RANKS) if name in meaning), None)


def element_rank(name: str) -> int | None:
    """How surely a column's name says that it holds the elements, from 0 down; None if it doesn't."""
    return next((rank for rank, meaning in enumerate((*ELEMENT_RANKS, CELL_NUMBER)) if name in meaning), None)


def is_element(name: str) -> bool:
    """Whether a column of this name holds cells, or groups of them."""
    return element_rank(name) is not None or name in LEVEL


_COUNT = "(?:(?:no|nr|num|number|#)(?: of)? |installed |anzahl )?(?:{})(?: count| qty| installed| num)?"
_DEGREES = "(?:site |cell |gps )?(?:{})(?: deg| degrees| dec| decimal| wgs ?84)*"
_SETTINGS = {
    "parent": "parent(?: element)?(?: id| name)?",
    "kind": "(?:element |node |ne |object )?(?:kind|type)",
    "latitude": _DEGREES.format("lat|latitude?|breite|breitengrad|纬度|широта"),
    "longitude": _DEGREES.format("lon|lng|long|longitude?|länge|längengrad|经度|долгота"),
    "channels": _COUNT.format("(?:traffic |voice |tch )?channels|tchs?|kanäle|circuits"),
    "trx": _COUNT.format("trxs?|tr xs|transceivers"),
    "timezone": "time ?zone|tz",
    "holding_time_s": "(?:mean )?holding time(?: s| sec| seconds)?",
    "target_loss": "(?:target (?:loss|blocking)|(?:target )?go ?s|grade of service)(?: %)?",
    "retired_at": "(?:retired|decommissioned)(?: at| on| date)?",
    "tags": "tags?",
    "sector": "sector(?: id| no| number| name)?|sektor",
    "band": "(?:freq |frequency )?band",
    "bandwidth_mhz": "(?:dl |downlink |channel )?(?:band ?width|bw)(?: mhz)?",
    "min_throughput_mbps": "(?:min|minimum|target) throughput(?: mbps| mbit s)?",
}
SETTINGS = {name: Meaning(pattern, whole=True) for name, pattern in _SETTINGS.items()}
"""The usual titles of the settings in an inventory."""


@lru_cache(maxsize=4096)
def is_known(name: str) -> bool:
    """Whether a cell is one of an inventory's usual titles. `North cell` is more likely a value.

    >>> [is_known(cell) for cell in ("Cell Name", "eNodeB", "Lat", "North cell")]
    [True, True, True, False]
    """
    is_setting = any(name in meaning for meaning in SETTINGS.values())
    return is_setting or (is_element(name) and (name in IDENTIFIER or is_element(name.partition(" ")[0])))


CODE = Meaning(
    r"(?:.* )?(?:(?:cell|site|ne|enb|gnb|node ?b?|network|plmn|lte)?id|ids|identity|identifier|name)"
    r"|(?:.* )?(?:area|site|cell|country|network) code"
    r"|e?ci|e?cgi|pci|tac|lac|mcc|mnc|[eu]?arfcn|\w*(?:编号|标识)",
    whole=True,
)
"""Numbers that name something, and measure nothing."""
ATTRIBUTE = Meaning(
    r"status|state|units?|comments?|remarks?|notes?|quality|flag|reliability|integrity|weekday|day|month|vendor"
    "|technology|type|source|dst|zone|timezone|tz|offset|description|indication|suspect|geom|geometry"
)
ROW_NUMBER = Meaning("#|no|nr|index|index level 0|row|unnamed 0|year|month|week|day|weekday", whole=True)
RELIABILITY = Meaning("reliability|(?:data )?quality|validity|可信度", whole=True)
SUSPECT = Meaning("(?:is )?suspect(?: flag)?", whole=True)
RAW = Meaning(".* raw", whole=True)
"""PRTG follows each formatted column with one so named. Its raw time is the end of the period, in UTC."""
COUNTER = Meaning("(?:counter|kpi|metric|measure|measurement|indicator)(?: name| id)?", whole=True)
VALUE = Meaning("value", whole=True)
INDICATOR = Meaning(
    r"%|traffic|\w*verkehr|tr[aá]fico|trafic|erl\w*|calls?|attempts?|att|rate|ratio|drops?|dropped|block\w*|"
    r"succ\w*|fail\w*|congestion|availability|throughput|volume|users|count|[kmg]b(?:ps)?|bytes|value|"
    r"load|util\w*|prb|tch|sdcch|kpi\w*|counter\w*|pm|avg|mean|max|min|"
    "channels|offered|carried|duration"
)
"""Names of what is measured, which tell several KPIs of one cell from one KPI of several cells."""

DURATION = Meaning(
    "(?:call |total )?(?:duration|dur|dauer|duraci[oó]n|dur[ée]e|length|"
    "(?:hold(?:ing)?|service|ser|talk) ?time)"
    "(?: in)?(?: s| ms| h| hh mm ss|(?: sec| second| millisecond| min| minute| hour)s?)?"
    "|secs|seconds|billsec",
    whole=True,
)
PARTY = Meaning(
    r"(?:caller|callee|calling|called|dialed|dialled|destination|phone)"
    "(?: ?(?:id|party))?(?: ?(?:number|num|no|name))?"
    "|src|dst|clid|cli|ani|dnis|msisdn|imsi|[ab] ?(?:number|party)|number|from|to",
    whole=True,
)
"""Columns that hold phone numbers."""
CALL_DETAIL = Meaning("(?:call|linked) ?id|uniqueid|uuid|disposition|hangup cause|billsec", whole=True)

SUMMARY = Meaning(
    r"(?:grand |sub ?)?totals?|sums?|summen?|gesamt\w*|averages?|durchschnitt\w*|avg|mean"
    "|min(?:imum)?|max(?:imum)?|count|rows|records|summary|итого|合计"
)
"""The first cell of a row that sums up others."""
TOTAL = Meaning("(?:grand )?totals?|sum|summe|gesamt|итого|合计", whole=True)
SIGNATURE = re.compile(r"(?i)^(?:report )?(?:generated|exported|created|printed)(?: on| at| by)?:?$")
"""The first cell of a footer that says when the file was made."""

_UNITS_S = {"ms|milliseconds?": 0.001, "s|secs?|seconds?": 1.0, "m|mins?|minutes?": 60.0, "h|hours?": 3600.0}


def unit_s(name: str) -> float | None:
    """The unit of time that a name ends in.

    >>> unit_s("Period (min)"), unit_s("duration_ms"), unit_s("Duration")
    (60.0, 0.001, None)
    """
    last = words(name).rpartition(" ")[2]
    return next((seconds for units, seconds in _UNITS_S.items() if re.fullmatch(units, last)), None)


def is_unit(cell: str) -> bool:
    """Whether a cell below a title gives the column's unit or type.

    >>> [is_unit(cell) for cell in ("[m]", "°", "MHz", "text", "North")]
    [True, True, True, True, False]
    """
    return bool(_is_unit(cell))


_is_unit = re.compile(
    r"(?i)[(\[].*[)\]]|[%°#]|°[NE]|(decimal )?deg(rees?)?|grad|dd|wgs ?84|k?m|m?s|sec|min|[kmg]hz|dbm?"
    r"|erl(ang)?s?|[kmg](b|bps|bit/s)|count|pcs|units?|number|int(eger)?|float|text|string"
).fullmatch
