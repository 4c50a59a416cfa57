"""Progress on the terminal. It goes to standard error, which leaves the output to results."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SECONDS_BETWEEN_NOTICES = 5


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share that is done. Shows nothing off a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=1.0)
        yield lambda share: bar.update(task, completed=share)


class CompilationNotice:
    """Says that the solver is being compiled, and keeps saying so until it is."""

    def __init__(self) -> None:
        self._finished = threading.Event()

    def __call__(self, started: bool) -> None:
        self._finished.set()
        if started:
            self._finished = threading.Event()
            threading.Thread(target=_report, args=(self._finished,), daemon=True).start()


def _report(finished: threading.Event) -> None:
    start = time.monotonic()
    print("Compiling the solver for this machine; it is kept for later runs.", file=sys.stderr)
    while not finished.wait(_SECONDS_BETWEEN_NOTICES):
        print(f"Still compiling, {time.monotonic() - start:.0f} s so far.", file=sys.stderr)
