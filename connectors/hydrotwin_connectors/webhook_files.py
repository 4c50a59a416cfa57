"""What a webhook's receiver is still owed, on disk, so that it outlasts a restart.

Each post is a file named after its delivery. It holds the body, and is dated when it was queued.
"""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import orjson

from hydrotwin_connectors.stores.files import drafted

log = logging.getLogger(__name__)

# One thread keeps the order, and a slow disk off the event loop. It is waited for at exit.
_DISK = ThreadPoolExecutor(1, "webhook files")


class Post(NamedTuple):
    id: str
    body: bytes
    queued_at: float


class PostFiles:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def left_over(self) -> list[Post]:
        """Oldest first. It blocks."""
        return _DISK.submit(self._read).result()

    def keep(self, post: Post) -> None:
        _DISK.submit(self._try, partial(self._write, post))

    def forget(self, post: Post) -> None:
        _DISK.submit(self._try, partial(self._path(post).unlink, missing_ok=True))

    def _path(self, post: Post) -> Path:
        return self._folder / f"{post.id}.json"

    def _write(self, post: Post) -> None:
        with drafted(self._path(post)) as draft:
            draft.write_bytes(post.body)

    def _read(self) -> list[Post]:
        posts = []
        for path in self._folder.glob("*.json"):
            with suppress(OSError):
                post = Post(path.stem, path.read_bytes(), path.stat().st_mtime)
                try:
                    orjson.loads(post.body)
                    posts.append(post)
                except ValueError:  # a power cut can still leave a file without its content
                    log.warning("%s was cut short, and is not sent", path)
                    path.unlink()
        # Ids end in the change's sequence number.
        return sorted(posts, key=lambda post: (len(post.id), post.id))

    def _try(self, action: Callable[[], None]) -> None:
        try:
            action()
        except OSError as error:
            log.warning("a webhook's queue is not kept in %s: %s", self._folder, error.strerror)
