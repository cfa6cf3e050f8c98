"""Which files of a folder are there to be imported."""

import os
import re
import signal
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from busyhour.api.context import Context

_TEMPORARY = re.compile(
    r"^~|(~|[._](te?mp|part|partial|filepart|crdownload|download|uploading|writing|copying_"
    r"|inprogress|incomplete|swp|lock|lck))$|\.te?mp[.\d]",
    re.IGNORECASE,
)


def files_below(folder: Path, on_error: Callable[[OSError], None]) -> Iterator[Path]:
    """Without what is hidden, and the lock files of open workbooks. A linked folder is entered once."""
    seen = set()
    for parent, folders, names in os.walk(folder, onerror=on_error, followlinks=True):
        real_path = os.path.realpath(parent)
        if real_path in seen or (Path(parent) != folder and folder.resolve().is_relative_to(real_path)):
            folders.clear()
            continue
        seen.add(real_path)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        paths = (Path(parent, name) for name in names if not name.startswith((".", "~$")))
        yield from filter(os.path.isfile, paths)


def database_files(context: Context) -> set[str]:
    """They must not even be opened: closing a SQLite file drops the locks that this process holds on it."""
    database = context.settings.database_url.get_secret_value().removeprefix("sqlite:///")
    return {os.path.realpath(database) + ending for ending in ("", "-wal", "-shm", "-journal")}


def is_temporary(name: str) -> bool:
    """Whether it is a name that programs write under, and change when the file is complete."""
    return name.startswith(".") or _TEMPORARY.search(name) is not None


def is_being_written(path: Path) -> bool:
    """Whether a program on this machine is known to have it open for writing.

    Linux refuses a read lease on such a file. It tells only the file's owner and root.
    """
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with path.open("rb") as file:
            # A writer who comes during the lease sends a signal, and the default one would end this process.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
