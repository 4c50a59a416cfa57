from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hydrotwin_connectors.stores.packing import pack, unpack
from hydrotwin_schemas.alert import Finding
from hydrotwin_schemas.errors import InputError
from hydrotwin_solvers.alerts.book import AlertBook, UnknownAlert

LEAK = Finding("leak", "penstock", "high", "It leaks.", {"flow_m3s": 0.3})
LEVEL = Finding("limit", "tank", "critical", "Too high.", aspect="overflow", off_delay=10)


def run(book, seconds, finding_at):
    return [
        (t, change.change)
        for t in seconds
        for change in book.step(t, filter(None, [finding_at(t)]))
    ]


def raised():
    book = AlertBook()
    (change,) = book.step(0, [LEAK])
    return book, change.alert.id


def test_a_lasting_finding_is_raised_once_and_cleared_once():
    changes = run(AlertBook(), range(100), lambda t: 10 <= t < 50 and LEAK)
    assert changes == [(10, "raised"), (50, "cleared")]


def test_the_on_delay_starts_again_after_a_break():
    slow = replace(LEAK, on_delay=5)
    assert run(AlertBook(), range(20), lambda t: t != 4 and slow) == [(10, "raised")]


def test_a_delay_of_ten_frames_takes_ten_at_unix_times():
    times = [1.8e9 + 0.3 + i / 10 for i in range(20)]
    assert run(AlertBook(), times, lambda t: replace(LEAK, on_delay=1)) == [(times[10], "raised")]


def test_the_off_delay_bridges_gaps():
    changes = run(AlertBook(), range(100), lambda t: t in (0, 8, 16) and LEVEL)
    assert changes == [(0, "raised"), (27, "cleared")]


def test_a_limit_that_is_grazed_every_half_minute_stops_chattering():
    changes = run(AlertBook(), range(3600), lambda t: t % 30 == 0 and LEVEL)
    assert [t for t, change in changes if change == "raised"] == [0, 30, 60]


def test_an_alert_stays_open_until_cleared_and_acknowledged():
    book, alert_id = raised()
    book.step(1, [])
    assert [alert.cleared_at for alert in book.open()] == [1]
    book.acknowledge(alert_id, "shift-a", "Seen")
    assert book.open() == []
    (change,) = book.step(2, [])
    assert (change.change, change.by, change.note, change.t) == (
        "acknowledged",
        "shift-a",
        "Seen",
        1,
    )
    with pytest.raises(UnknownAlert):
        book.acknowledge(alert_id, "shift-b")


def test_the_first_acknowledgement_stands():
    book, alert_id = raised()
    book.acknowledge(alert_id, "shift-a")
    assert book.acknowledge(alert_id, "shift-b").acknowledged_by == "shift-a"
    assert len(book.step(1, [LEAK])) == 1


def test_a_rise_in_severity_needs_a_new_acknowledgement():
    book, alert_id = raised()
    book.acknowledge(alert_id, "shift-a")
    change = book.step(0.1, [replace(LEAK, severity="critical")])[-1]
    assert (change.change, change.alert.id) == ("updated", alert_id)
    assert (change.alert.severity, change.alert.acknowledged_at) == ("critical", None)


def test_a_changing_message_is_passed_on_ever_more_seldom_and_in_full_at_the_end():
    book = AlertBook()
    changes = run(book, range(200), lambda t: replace(LEAK, message=f"{t} l/s"))
    assert [t for t, change in changes if change == "updated"] == [10, 20, 40, 80, 160]
    assert book.step(200, [])[0].alert.message == "199 l/s"


def test_shelving_expires_and_asks_for_attention_again():
    book, alert_id = raised()
    book.acknowledge(alert_id, "shift-a")
    assert book.shelve(alert_id, 60, "shift-a").shelved_until == 60
    changes = run(book, range(1, 100), lambda t: LEAK)
    assert changes == [(1, "acknowledged"), (1, "shelved"), (60, "unshelved")]
    assert [(a.shelved_until, a.acknowledged_at) for a in book.open()] == [(None, None)]


def test_shelving_covers_repeats():
    book, alert_id = raised()
    book.shelve(alert_id, 60, "shift-a")
    book.step(1, [])
    (again,) = book.step(2, [LEAK])
    assert (again.alert.shelved_until, again.alert.repeats) == (60, 1)
    assert [alert.id for alert in book.open()] == [again.alert.id] != [alert_id]


@pytest.mark.parametrize("seconds", [0, -1, float("nan"), float("inf"), 31 * 86_400])
def test_shelving_must_expire(seconds):
    book, alert_id = raised()
    with pytest.raises(InputError, match="shelved for up to"):
        book.shelve(alert_id, seconds, "shift-a")


def test_only_what_is_shelved_can_be_unshelved():
    book, alert_id = raised()
    with pytest.raises(InputError, match="not shelved"):
        book.unshelve(alert_id, "shift-a")


def test_numbers_go_on_after_those_of_a_lost_state():
    book = AlertBook()
    book.continue_after(41)
    assert book.step(0, [LEAK])[0].sequence == 42


STEP = st.tuples(
    st.sets(st.integers(0, 2)),
    st.sampled_from([None, None, "acknowledge", "shelve"]),
    st.sampled_from([1, 7, 700]),
)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(STEP, max_size=30))
def test_any_history_is_numbered_without_gaps_and_survives_a_restore_at_every_step(steps):
    findings = [LEAK, LEVEL, replace(LEVEL, aspect="spill", on_delay=3)]
    book, restored, t, trail = AlertBook(), AlertBook(), 0, []
    for present, action, seconds in steps:
        for one in book, restored:
            for alert in one.open()[: bool(action)]:
                getattr(one, action)(alert.id, *[20] * (action == "shelve"), "shift-a")
        saved, restored, t = unpack(pack(restored.save()), "a book"), AlertBook(), t + seconds
        restored.restore(saved)
        changes = book.step(t, [findings[i] for i in present])
        assert restored.step(t, [findings[i] for i in present]) == changes
        assert len(book.open()) <= len(findings)
        trail += changes
    assert [change.sequence for change in trail] == list(range(1, len(trail) + 1))
    ids = [change.alert.id for change in trail if change.change == "raised"]
    assert len(set(ids)) == len(ids)
