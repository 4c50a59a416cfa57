"""The folder that a command writes its results to."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TextIO

from hydrotwin_schemas.errors import InputError


@contextmanager
def result_files(
    folder: Path, names: Iterable[str], inputs: Iterable[Path] = ()
) -> Iterator[dict[str, TextIO]]:
    """Open files by name. They replace earlier results only once all have been written."""
    drafts = {name: folder / f".{name}.part" for name in names}
    if folder.exists() and not folder.is_dir():
        raise InputError("is a file, and the results need a folder", file=str(folder))
    for given in inputs:
        if any((folder / name).exists() and (folder / name).samefile(given) for name in drafts):
            raise InputError(
                "the results would overwrite it; choose another folder", file=str(given)
            )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            for draft in drafts.values():
                stack.callback(draft.unlink, missing_ok=True)
            with ExitStack() as files:
                yield {
                    name: files.enter_context(
                        draft.open("w", encoding="utf-8", errors="replace", newline="")
                    )
                    for name, draft in drafts.items()
                }
            for name, draft in drafts.items():
                draft.replace(folder / name)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", file=str(folder)) from None
