"""Writing files whole or not at all."""

import errno
import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from .errors import InputError


def user_path(path: str | os.PathLike[str]) -> Path:
    """A path with its leading `~` expanded. A name such as `~old.csv` stays as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's raises on an unknown user)


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    scratch = path.with_name(f".{secrets.token_hex(4)}-{path.name}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_together(folder: Path, contents: Mapping[str, str | bytes | None]) -> None:
    """Replace all of these files or none of them. A file whose content is None is removed.

    Every old file is moved aside before any new one comes in, so not even a crash leaves the two mixed.
    """
    token = secrets.token_hex(4)
    old = {folder / name: folder / f".{token}-old-{name}" for name in contents}
    new: dict[Path, Path] = {}
    with writing_in(folder), ExitStack() as scratches, ExitStack() as undo:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            if content is not None:
                new[folder / name] = scratch = folder / f".{token}-new-{name}"
                scratches.callback(scratch.unlink, missing_ok=True)
                data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
                scratch.write_bytes(data)
        try:
            for path in filter(os.path.lexists, old):
                if path.is_dir():
                    raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
                path.rename(old[path])
                undo.callback(old[path].rename, path)
            for path, scratch in new.items():
                undo.callback(path.unlink, missing_ok=True)
                scratch.replace(path)
        except OSError as error:
            raise InputError(f"Cannot replace {path}: {error.strerror}. The old results are kept.") from None
        undo.pop_all()
        for backup in old.values():
            backup.unlink(missing_ok=True)


@contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    """Turn a failure to write into one message."""
    try:
        yield
    except OSError as error:
        advice = "Make room and try again" if is_disk_full(error) else "Choose another folder"
        raise InputError(f"Cannot write in {folder}: {error.strerror}. {advice}.") from None


def is_disk_full(error: BaseException) -> bool:
    """Whether a write failed for lack of space, or on a quota or a limit of a file's size."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
