"""The order in which people expect names."""

import re

_NUMBER = re.compile(r"([0-9]+)")


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sorts by the numbers in names as numbers, and in any case.

    >>> sorted(["S10", "s3", "S2", "S02"], key=natural_key)
    ['S02', 'S2', 's3', 'S10']
    """
    return [int(part) if at % 2 else part for at, part in enumerate(_NUMBER.split(name.casefold()))], name
