"""Output files that each appear whole or not at all, and only once all are complete."""

import errno
import io
import os
import secrets
import shutil
import signal
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Self, cast

from ngca_cli.base.pipes import ReaderLeft, abandon
from ngca_cli.base.signals import handling_stops
from ngca_cli.errors import Code, NgcaError, UsageError

STDOUT = "-"
STDOUT_PATHS = ("/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")
DESCRIPTOR_PATHS = ("/dev/std", "/dev/fd/", "/proc/self/fd/")


def is_stream(path: str) -> bool:
    """Whether it is written in place: stdout, a pipe or a device."""
    special = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    return path == STDOUT or path.startswith(DESCRIPTOR_PATHS) or special


class _Draft:
    """A file's next contents. Where the system allows, it has no name until it is complete."""

    def __init__(self, target: Path) -> None:
        self.target = target
        self.name = target.with_name(f".{target.name[:50]}.{secrets.token_hex(6)}.tmp")
        try:
            os.stat("/proc/self/fd")
            descriptor, self.linked = os.open(target.parent, os.O_TMPFILE | os.O_RDWR, 0o666), False
        except (AttributeError, OSError):
            flags = os.O_CREAT | os.O_EXCL | os.O_RDWR | getattr(os, "O_BINARY", 0)
            descriptor, self.linked = os.open(self.name, flags, 0o666), True
        self.file = open(descriptor, "w+b")  # noqa: SIM115

    def seal(self) -> None:
        self.file.flush()
        os.fsync(self.file.fileno())

    def link(self) -> None:
        if not self.linked:
            # Given a descriptor, which the absolute path overrides, Python calls linkat.
            descriptor = self.file.fileno()
            os.link(
                f"/proc/self/fd/{descriptor}",
                self.name,
                src_dir_fd=descriptor,
                follow_symlinks=True,
            )
        self.file.close()  # Windows renames no open file
        with suppress(OSError):
            shutil.copymode(self.target, self.name)

    def discard(self) -> None:
        with suppress(OSError):
            self.file.close()
        with suppress(OSError):
            self.name.unlink()


class _Stdout(io.RawIOBase):
    """Standard output. When its reader leaves, the work stops, unless other outputs need it."""

    def __init__(self, goes_on: bool) -> None:
        self.goes_on = goes_on
        if sys.stdout is None:
            raise OSError(errno.EBADF, os.strerror(errno.EBADF))

    def write(self, data: Any) -> int:
        try:
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()
        except BrokenPipeError:
            if not self.goes_on:
                raise ReaderLeft from None
            abandon(sys.stdout)
        return len(data)


class Outputs:
    """`claim` each path before the work, and `open` it after. Leaving the block publishes all."""

    def __init__(self, inputs: Iterable[str] = ()) -> None:
        self.inputs = list(inputs)
        self.claims: dict[str, str] = {}
        self.folders: list[Path] = []  # to be made
        self.drafts: dict[str, _Draft] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if failure is None:
                self._publish()
        finally:
            for draft in self.drafts.values():
                draft.discard()

    def claim_folder(self, path: str) -> None:
        folder = Path(os.path.realpath(path))
        with _writing(path):
            nearest = next(p for p in (folder, *folder.parents) if p.exists())
            _Draft(nearest / "probe").discard()
        self.folders += [p for p in (folder, *folder.parents) if nearest in p.parents]

    def claim(self, path: str, option: str) -> None:
        target = Path(os.path.realpath(path))
        key = "stdout" if path == STDOUT else str(target)
        if key in self.claims and key != os.devnull:
            where = key if path == STDOUT else path
            raise UsageError(f"{self.claims[key]} and {option} would both write to {where}.")
        self.claims[key] = option
        if self._is_input(path):
            raise UsageError(f"{option} would write over an input: {path}.", "Choose another name.")
        if is_stream(path) or target.parent in self.folders:
            return
        with _writing(path):
            if target.is_dir() or target in self.folders:
                raise NgcaError(Code.CANNOT_WRITE, f"Cannot write {path}: it is a directory.")
            if not target.parent.exists():
                raise NgcaError(
                    Code.CANNOT_WRITE, f"Cannot write {path}: its folder does not exist."
                )
            if target.exists() and not os.access(target, os.W_OK):
                raise NgcaError(Code.CANNOT_WRITE, f"Cannot write {path}: it is read-only.")
            _Draft(target).discard()

    @contextmanager
    def open(self, path: str) -> Iterator[IO[bytes]]:
        with _writing(path):
            if path in (STDOUT, *STDOUT_PATHS):
                yield cast(IO[bytes], _Stdout(goes_on=len(self.claims) > 1))
            elif is_stream(path):
                with open(path, "ab") as stream:
                    yield stream
            else:
                target = Path(os.path.realpath(path))
                if target.parent in self.folders:
                    target.parent.mkdir(parents=True, exist_ok=True)
                draft = self.drafts[path] = _Draft(target)
                yield draft.file
                draft.seal()

    def write(self, path: str, text: str) -> None:
        with self.open(path) as file:
            file.write(text.encode(errors="backslashreplace"))

    def _is_input(self, path: str) -> bool:
        written = _regular_file(path, descriptor=1)
        return written is not None and any(
            written == _regular_file(given, descriptor=0)
            or (path != STDOUT and Path(given).resolve() in Path(path).resolve().parents)
            for given in self.inputs
        )

    def _publish(self) -> None:
        with _uninterrupted():
            for path, draft in self.drafts.items():
                with _writing(path):
                    draft.link()
            for path, draft in self.drafts.items():
                with _writing(path):
                    os.replace(draft.name, draft.target)


def _regular_file(path: str, descriptor: int) -> tuple[int, int] | None:
    """What identifies a file under any of its names. `descriptor` stands for `-`."""
    try:
        status = os.stat(descriptor if path == "-" else path)
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


@contextmanager
def _writing(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise NgcaError(
            Code.CANNOT_WRITE, f"Cannot write {'stdout' if path == STDOUT else path}: {cause}."
        ) from error


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold the signals that end a job back until the block ends."""
    held: list[int] = []
    try:
        with handling_stops(held.append):
            yield
    finally:
        for number in held:
            signal.raise_signal(number)
