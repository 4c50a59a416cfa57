"""What a running twin answers to each command."""

import asyncio
import logging
from contextlib import suppress

from hydrotwin.live.child import ChildFailed
from hydrotwin.live.follower import Follower
from hydrotwin.live.messages import AlertAction, Command, ReadCondition, Refusal, RunWhatIf
from hydrotwin_schemas.condition import Inspection
from hydrotwin_schemas.scenario import Scenario

log = logging.getLogger(__name__)

_TURN_TIME = 10.0
_CONFIRMATION_TIME = 2.0


async def answer(follower: Follower, command: Command) -> bytes:
    if isinstance(command, RunWhatIf):
        return await _what_if(follower, command)
    try:
        async with asyncio.timeout(_TURN_TIME):
            if isinstance(command, AlertAction):
                return await _act_on_alert(follower, command)
            if isinstance(command, ReadCondition):
                return await _read_condition(follower, command)
            inspection = Inspection.model_validate(command.inspection)
            await follower.lane.call(follower.stored.inspect, inspection, command.by)
            await _store_now(follower)
            return await _read_condition(follower, ReadCondition())
    except TimeoutError:
        raise Refusal(503, "the twin is too busy to answer; see whether it took effect") from None


async def _act_on_alert(follower: Follower, command: AlertAction) -> bytes:
    """Answers once the change is on disk and, unless frames are rare, in `/alerts` and `/audit`."""
    alert, sequence = await follower.lane.call(follower.stored.act, command)
    with suppress(TimeoutError):
        async with asyncio.timeout(_CONFIRMATION_TIME), follower.stepped:
            await follower.stepped.wait_for(lambda: follower.sequence >= sequence)
    await _store_now(follower)
    return alert.model_dump_json().encode()


async def _store_now(follower: Follower) -> None:
    await asyncio.to_thread(follower.writer.flush, 0.0)
    if follower.writer.fenced:
        raise Refusal(503, "another worker has just taken this plant; try again")


async def _read_condition(follower: Follower, command: ReadCondition) -> bytes:
    # One at a time, so that a frame never waits behind more than one report.
    async with follower.reporting:
        report = await follower.lane.call(follower.stored.twin.condition.report, command.power)
    return (report.csv(command.table) if command.table else report.model_dump_json()).encode()


async def _what_if(follower: Follower, command: RunWhatIf) -> bytes:
    pool, limits = follower.resources.what_if, follower.resources.site.api.limits
    scenario = Scenario.from_data(command.scenario)
    if scenario.duration > limits.what_if_duration:
        raise Refusal(422, f"duration: is longer than the limit of {limits.what_if_duration:g} s")
    if pool.busy:
        most = limits.what_if_at_once
        raise Refusal(429, f"the limit of {most} what-if at once is reached; try again shortly")
    try:
        async with pool.borrow() as child, asyncio.timeout(limits.what_if_time):
            job = await follower.lane.call(follower.stored.what_if_job, scenario, command.probes)
            return await child.call(job)
    except TimeoutError:
        cause = f"it took longer than the limit of {limits.what_if_time:g} s to compute"
        raise Refusal(422, f"{cause}; shorten it, or lengthen its time_step") from None
    except ChildFailed as error:
        log.error("a what-if has failed: %s", error, extra={"plant": follower.id})
        raise Refusal(503, "the what-if has failed; the server's log says why") from None
