"""One wave can break a limit in dozens of pipes. It must not raise dozens of alerts."""

from collections.abc import Callable
from dataclasses import replace

from hydrotwin_schemas.alert import Finding
from hydrotwin_solvers.alerts.book import Key

MOST_PIPES = 3
_ALONG_PIPES = ("pressure", "vapour")


def stem_flood(findings: list[Finding], is_active: Callable[[Key], bool]) -> list[Finding]:
    """Of findings that come worst first, keep a few pipes for each limit, and name the rest."""
    kept = [finding for finding in findings if finding.aspect not in _ALONG_PIPES]
    for aspect in _ALONG_PIPES:
        pipes = [finding for finding in findings if finding.aspect == aspect]
        if len(pipes) > MOST_PIPES:
            worst = pipes[0]
            # Those that the operator already has stay, and the worst is always among them.
            pipes.sort(key=lambda one: not is_active((one.kind, one.subject, aspect)))
            shown = pipes[: MOST_PIPES - 1]
            shown.append(pipes[MOST_PIPES - 1] if worst in shown else worst)
            rest = sorted(finding.subject for finding in pipes if finding not in shown)
            more = f" The same limit is at stake in {len(rest)} more pipe(s)."
            pipes = [
                replace(one, message=one.message + more, details=one.details | {"also_in": rest})
                for one in shown
            ]
        kept += pipes
    return kept
