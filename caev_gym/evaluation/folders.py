"""Writing the files of an episode or a comparison into the user's folder."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..errors import InputError
from ..files import whole_file


def write_together(folder: Path, contents: Mapping[str, str | bytes]) -> None:
    """No file is replaced until all are written."""
    with writing_in(folder), ExitStack() as files:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
            files.enter_context(whole_file(folder / name)).write_bytes(data)


@contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}. Choose another folder.") from None
