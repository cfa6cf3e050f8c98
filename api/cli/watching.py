"""`busyhour import --watch`: take each file that arrives in a folder, once it is complete."""

import os
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from stat import S_ISREG
from tempfile import TemporaryFile
from typing import BinaryIO

import watchfiles

from busyhour.api.cli.fingerprints import fingerprints, repack
from busyhour.api.cli.folders import database_files, files_below, is_being_written, is_temporary
from busyhour.api.cli.following import RETRY_S, Troubles, digest, until_stopped
from busyhour.api.cli.reporting import REFUSALS, complain, printable, report, report_refusal
from busyhour.api.cli.taken import Taken, TakenFiles, Version
from busyhour.api.context import Context
from busyhour.api.ingest.schemas import UploadOptions, UploadReply
from busyhour.api.ingest.upload import ingest
from busyhour.core.errors import InvalidInputError, UnavailableError
from busyhour.core.series.stamps import parse_stamp

SETTLE_S = 5
_UNFINISHED_WAIT_S = 60
"""How much longer a file is left alone while it is empty or open for writing. Some writers never close."""
_LIST_EVERY_S = 10
"""A network mount sends no events, so the folder is also listed."""
_TICK_S = 0.5


def watch_folders(context: Context, paths: Sequence[Path], options: UploadOptions, settle_s: float) -> None:
    if options.dry_run:
        raise InvalidInputError(
            "--dry-run and --watch don't go together; try the files without --watch first"
        )
    for path in paths:
        if not path.is_dir():
            raise InvalidInputError(
                printable(f"{path}: --watch takes a folder, and there is none of that name")
            )
    folders = [DropFolder(context, path, options, settle_s) for path in paths]
    with until_stopped():
        print(printable(f"Watching {', '.join(map(str, paths))}. Ctrl-C stops."), flush=True)
        for changed in _changes(paths):
            for folder in folders:
                folder.look(changed, time.monotonic())


def _changes(folders: Sequence[Path]) -> Iterator[list[Path]]:
    """The paths that the system says have changed, at least once a tick."""
    tick_ms = int(1000 * _TICK_S)
    try:
        for changes in watchfiles.watch(
            *map(os.path.realpath, folders),
            watch_filter=None,
            debounce=tick_ms,
            rust_timeout=tick_ms,
            yield_on_timeout=True,
            ignore_permission_denied=True,
        ):
            yield [Path(path) for _, path in changes]
    except (OSError, RuntimeError) as error:
        complain("busyhour", f"no events come ({error}), so files are looked for every {_LIST_EVERY_S} s")
    while True:
        time.sleep(_TICK_S)
        yield []


class DropFolder:
    """Each content is taken once, under whatever name. With other options a watch starts afresh."""

    def __init__(self, context: Context, path: Path, options: UploadOptions, settle_s: float) -> None:
        self._context, self._path, self._options, self._settle_s = context, path, options, settle_s
        self._real_path, self._database_files = path.resolve(), database_files(context)
        source = digest(str(self._real_path), options.model_dump_json(exclude_defaults=True))
        self._taken = TakenFiles(context, source)
        self._waiting: dict[Path, tuple[Version, float]] = {}
        """The files yet to be taken, each with the time since which it has been unchanged."""
        self._listed_s = self._unavailable_s = -float("inf")
        self._troubles = Troubles()

    def look(self, changed: Iterable[Path], now_s: float) -> None:
        """Take what is complete by now, the oldest first, so that a correction comes after the original."""
        if now_s < self._unavailable_s + RETRY_S:
            return
        try:
            if now_s >= self._listed_s + _LIST_EVERY_S:
                self._list(now_s)
            inside = (path for path in changed if path.is_relative_to(self._real_path))
            for name in {*self._waiting, *(path.relative_to(self._real_path) for path in inside)}:
                self._note(name, now_s)
            for name in sorted(self._waiting, key=lambda name: (self._waiting[name][0].modified_ns, name)):
                if self._is_complete(name, now_s):
                    self._take(name)
        except UnavailableError as error:
            self._unavailable_s = now_s
            self._troubles.met("busyhour", str(error))

    def _list(self, now_s: float) -> None:
        errors: list[OSError] = []
        names = [path.relative_to(self._path) for path in files_below(self._path, errors.append)]
        self._listed_s = now_s
        for name in names:
            self._note(name, now_s)
        if errors:
            self._troubles.met(self._path, f"{errors[0].filename} can't be listed: {errors[0].strerror}")
            return
        self._troubles.over(self._path)
        # An empty folder may be a share that is not mounted, whose files will be back.
        if names:
            self._taken.keep_only(set(map(_key, names)))

    def _note(self, name: Path, now_s: float) -> None:
        version, taken = self._version(name), self._taken.get(_key(name))
        if version is None or (taken and taken.version == version and taken.fingerprints is not None):
            self._waiting.pop(name, None)
            return
        is_news = name not in self._waiting or self._waiting[name][0] != version
        if is_news and os.path.realpath(self._path / name) not in self._database_files:
            self._waiting[name] = version, now_s

    def _version(self, name: Path) -> Version | None:
        """None unless it is a file to import."""
        if is_temporary(name.name) or any(part.startswith(".") for part in name.parts):
            return None
        with suppress(OSError):
            status = (self._path / name).stat()
            return Version(status.st_mtime_ns, status.st_size) if S_ISREG(status.st_mode) else None
        return None

    def _is_complete(self, name: Path, now_s: float) -> bool:
        version, since_s = self._waiting[name]
        settled_s = now_s - since_s - self._settle_s
        # The files before it may have taken long, so it is looked at once more.
        if settled_s < 0 or self._version(name) != version:
            return False
        return settled_s >= _UNFINISHED_WAIT_S or not (
            version.size_bytes == 0 or is_being_written(self._path / name)
        )

    def _take(self, name: Path) -> None:
        path, taken, reply = self._path / name, Taken(self._waiting[name][0], []), None
        try:
            with path.open("rb") as file:
                contents = fingerprints(file)
                reply = self._store(name, file, contents)
            taken = taken._replace(fingerprints=contents)
        except UnavailableError:
            raise
        except REFUSALS as error:
            report_refusal(path, error)
        except OSError as error:  # the next listing finds it again, when its rights may have been mended
            self._troubles.met(path, str(error.strerror))
            del self._waiting[name]
            return
        except Exception as error:  # or one file would stop the feed again after every restart
            complain(path, f"failed, through a fault of busyhour: {error!r}")
        if reply:
            report(path, reply)
            if reply.start and reply.end:
                taken = taken._replace(
                    span_s=[parse_stamp(edge).seconds for edge in (reply.start, reply.end)]
                )
            if reply.replaced:
                self._restore_corrections(taken)
        self._taken.put(_key(name), taken)
        del self._waiting[name]
        self._troubles.over(path)
        self._troubles.over("busyhour")

    def _store(self, name: Path, file: BinaryIO, contents: list[str]) -> UploadReply | None:
        """Only what is new. Content that comes again, moved or packed, would undo its corrections."""
        before, known = self._taken.get(_key(name)), self._taken.known(contents)
        if before and before.fingerprints is None and before.version == self._waiting[name][0]:
            return None
        if self._taken.once_held(_key(name), contents):  # its sender has taken a correction back
            known = set()
        if known.issuperset(contents):
            print(printable(f"{self._path / name}: its content was taken before"), flush=True)
            return None
        if not known:
            return ingest(self._context, file, self._options)
        with TemporaryFile() as rest:
            repack(file, known, rest)
            return ingest(self._context, rest, self._options)

    def _restore_corrections(self, late: Taken) -> None:
        """A file may arrive after a newer one. The newer one is then taken again."""
        if not self._taken.has_correction_of(late):
            return
        newer = [
            (taken.version, path)
            for path in files_below(self._path, lambda error: None)
            if (taken := self._taken.get(_key(path.relative_to(self._path)))) and taken.corrects(late)
        ]
        for _, path in sorted(newer):
            with suppress(OSError, *REFUSALS), path.open("rb") as file:
                report(path, ingest(self._context, file, self._options))


def _key(name: Path) -> str:
    return digest(name.as_posix())
