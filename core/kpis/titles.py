"""What a column's title says of its KPI, in the words of ZTE, Nokia, Huawei and Ericsson exports."""

import re
from functools import lru_cache
from typing import NamedTuple

from busyhour.core.kpis import units
from busyhour.core.kpis.kinds import KpiKind

_SPELLINGS = {
    "rate": "rate ratio pct percent percentage % 率",
    "success": "success succ successes successful succeeded suc accessibility 成功 接通",
    "success rate": "sr cssr hosr ssr",
    "failure": "fail fails failed failure failures drop drops dropped block blocked blocking congestion cong "
    "loss lost rej reject rejected abn abnorm abnormal error errors discard unavailability "
    "掉线 掉话 失败 拥塞 丢包",
    "failure rate": "dr cdr dcr",
    "failure rate packet": "bler ibler rbler",
    "retainability": "retainability",
    "attempt": "att satt atts attempt attempts attempted requests 请求 尝试",
    "available": "avail available availability uptime 可用",
    "utilization": "util utilization utilisation utilizing utilising utility usage occupancy load 利用 占用",
    "used": "used",
    "prb": "prb prbs rb",
    "speed": "throughput thp thr thrp thrput thpt tput speed bitrate 速度 吞吐",
    "volume": "volume vol payload bits bytes octets 流量",
    "traffic": "traffic 话务",
    "users": "user users ue ues usr subscribers 用户",
    "time": "time duration downtime 时长",
    "count": "count times number num nbr rel release releases req estab est 次数",
    "average": "avg ave average mean 平均",
    "peak": "max maximum peak min minimum 最大 峰值",
    "quality": "cqi sinr rsrp rsrq rssi rtwp mcs ta distance "
    "latency delay rtt jitter interference efficiency 干扰",
    "down": "dl downlink download down pdsch 下行",
    "up": "ul uplink upload up pusch 上行",
    "handover": "ho hho handover 切换",
    "setup": "setup stp establishment 建立",
}
_MEANINGS = {spelling: word.split() for word, all_ in _SPELLINGS.items() for spelling in all_.split()}
_WORD = re.compile("|".join(["%", "[a-z]+[0-9]*", *(word for word in _MEANINGS if not word.isascii())]))
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_UNIT = re.compile(
    r"(?<![a-z])(?:(?P<speed>[kmg]?)(?:bps|bit/s|b/s)|(?P<bits>[kmgt]?)bits?|(?P<bytes>[kmgt])(?:b|bytes?)"
    r"|(?P<byte>bytes?)|(?P<erlang>erl(?:angs?)?))(?![a-z])|\((?P<other>ms|s|km|m|db)\)"
)


class Title(NamedTuple):
    words: frozenset[str]
    """Those that have several spellings are in one of them."""
    unit: str | None

    @classmethod
    @lru_cache(maxsize=4096)
    def read(cls, title: str) -> "Title":
        """
        >>> Title.read("DL Traffic Volume (GBytes)").unit, sorted(Title.read("E-RAB stp SR").words)
        ('GB', ['erab', 'rate', 'setup', 'success'])
        """
        spaced = (
            _CAMEL_HUMP.sub(" ", title)
            .lower()
            .replace("％", "%")
            .replace("速率", "速度")
            .replace("吞吐率", "吞吐")
        )
        spellings = _WORD.findall(re.sub(r"(?<![a-z])e[-_ ]rab", "erab", spaced))
        words = (word for spelling in spellings for word in _MEANINGS.get(spelling, [spelling]))
        return cls(frozenset(words), _unit_in(title))

    def has(self, *any_of: str) -> bool:
        return not self.words.isdisjoint(any_of)

    def kind(self, *, are_counts: bool = False, are_high: bool = True) -> KpiKind | None:
        """None if the title doesn't tell. Where `drops` may be a count or a rate, the values settle it.

        `are_counts`: they are whole numbers, and not mostly 100. `are_high`: as shares, most are over half.

        >>> [str(Title.read(title).kind()) for title in ("Cell Avail excl BLU", "Avg IP thp DL QCI9", "PCI")]
        ['availability', 'throughput', 'None']
        """
        is_rate = self.has("rate") or not (are_counts or self.has("count", "attempt", "time"))
        is_per_second = units.bits_per_second_in(self.unit) is not None
        if is_per_second and not self.has("speed", "rate", "users"):  # such as a link's, which adds up
            return KpiKind.TRAFFIC if self.has("traffic") else None
        if is_per_second or (self.has("speed") and not self.has("volume", "time")):
            is_share = self.unit == "%"
            return KpiKind.AVERAGE if self.has("peak") or is_share else KpiKind.THROUGHPUT
        if (
            self.has("available")
            and not self.has("prb")
            and (self.has("rate") or not self.has("count", "time"))
        ):
            return KpiKind.AVAILABILITY
        if self.has("retainability"):
            return KpiKind.SUCCESS_RATE if are_high else KpiKind.FAILURE_RATE
        if self.has("failure", "success"):
            if not is_rate:
                return KpiKind.COUNT
            return KpiKind.FAILURE_RATE if self.has("failure") else KpiKind.SUCCESS_RATE
        if self.has("prb") and not self.has("rate", "utilization") and self.has("used", "available", "count"):
            return KpiKind.GAUGE
        if self.has("utilization", "prb") and self.unit in (None, "%"):
            return KpiKind.AVERAGE if self.has("peak") else KpiKind.UTILIZATION
        if self.unit == "%" or (self.has("quality") and (self.has("average") or not are_counts)):
            return KpiKind.AVERAGE
        if self.has("attempt", "time"):
            return KpiKind.AVERAGE if self.has("average") else KpiKind.COUNT
        if self.has("volume") or units.bits_in(self.unit) or self.unit == "Erl":
            return KpiKind.TRAFFIC
        if self.has("users"):
            return KpiKind.GAUGE
        return KpiKind.COUNT if self.has("count") and are_counts else None


def _unit_in(title: str) -> str | None:
    if units.is_share(title):
        return "%"
    if not (matches := list(_UNIT.finditer(title.lower()))):
        return None
    name = str(matches[-1].lastgroup)
    prefix = matches[-1][name].upper().replace("K", "k")
    spelt = {
        "speed": f"{prefix}bit/s",
        "bits": f"{prefix}bit",
        "bytes": f"{prefix}B",
        "byte": "B",
        "erlang": "Erl",
    }
    return spelt.get(name, prefix.lower().replace("db", "dB"))
