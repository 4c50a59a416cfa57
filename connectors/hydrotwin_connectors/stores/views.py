"""SQL views with named columns, in SI, for Grafana and for analysts.

The *long* views have a row for each value, and are the same for all plants. The *wide* views are
made for each plant, with a column for every series that it has ever had.
"""

import hashlib
from collections.abc import Iterable, Iterator

from hydrotwin_connectors.stores.batch import STATUS_CODES
from hydrotwin_connectors.stores.database import Session, plain
from hydrotwin_connectors.stores.tables import (
    ESTIMATES,
    EVENT_ESTIMATES,
    EVENT_SIGNALS,
    LEVELS,
    SECOND,
    SIGNALS,
    Table,
)
from hydrotwin_schemas.frame import Quality
from hydrotwin_schemas.snapshot import SignalState

# PostgreSQL's limits are 1600 columns and names of 63 bytes.
_MOST_COLUMNS, _LONGEST_NAME = 1500, 63
_WIDE_LEVELS = {"per_minute": LEVELS[2].table, "per_hour": LEVELS[4].table}


def _text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _shortened(name: str, longest: int, clashes: bool = False) -> str:
    if len(name.encode()) <= longest and not clashes:
        return name
    head = name.encode()[: longest - 9].decode(errors="ignore")
    return f"{head}~{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def _labels(code: str, labels: dict[str, int]) -> str:
    cases = " ".join(f"WHEN {number:d} THEN '{label.lower()}'" for label, number in labels.items())
    return f"CASE {code} {cases} END"


class _Dialect:
    """How SQL gets at stored values. In a query `f` is a row of frames and `s` one of series."""

    def __init__(self, session: Session) -> None:
        self.sqlite = session.dialect == "sqlite"

    def time(self, column: str) -> str:
        return f"{column} / {SECOND}.0" if self.sqlite else column

    @property
    def keys(self) -> str:
        """SQLite finds rows quickly only by `t`, in microseconds."""
        return f"{self.time('f.t')} AS time, f.run" + (", f.t" if self.sqlite else "")

    def source(self, table: Table) -> str:
        # CROSS JOIN makes SQLite keep this order, in which every step has an index.
        every_byte = f"(SELECT x'{bytes(range(256)).hex()}' AS bytes) AS every CROSS JOIN "
        return (
            f"{every_byte if self.sqlite else ''}runs r CROSS JOIN series s "
            f"CROSS JOIN {table.name} f WHERE s.layout = r.layout AND f.run = r.run"
        )

    def byte(self, column: str, offset: str) -> str:
        if self.sqlite:
            return f"(instr(every.bytes, substr({column}, {offset} + 1, 1)) - 1)"
        return f"get_byte({column}, ({offset})::int)"

    def element(self, column: str, slot: str, size: int) -> str:
        """Null in place of NaN. A size of 2 bytes means the upper half of a float32."""
        if not self.sqlite and size > 2:
            return f"NULLIF({column}[{slot} + 1], 'NaN')"
        octets = [self.byte(column, f"{size} * {slot} + {i}") for i in range(size)]
        spare = 4 if size == 8 else 7  # the fraction's bits in the second highest byte
        bias, bits = 2 ** (14 - spare) - 1, 8 * (size - 2) + spare
        exponent = f"((({octets[-1]} & 127) * 256 + {octets[-2]}) >> {spare})"
        fraction = f"({octets[-2]} & {2**spare - 1})"
        for octet in reversed(octets[:-2]):
            fraction = f"({fraction} * 256 + {octet})"
        scale = f"power(CAST(2 AS DOUBLE PRECISION), {exponent} - {bias + bits})"
        return (
            f"(CASE {exponent} WHEN {2 * bias + 1} THEN NULL WHEN 0 THEN 0 "
            f"ELSE (1 - 2 * ({octets[-1]} >> 7)) * ({fraction} + {2**bits}) * {scale} END)"
        )

    @property
    def signal(self) -> str:
        return f"{self.element('f.readings', 's.slot', 8)} * s.factor + s.shift"

    @property
    def std(self) -> str:
        return f"CASE WHEN s.kind = 'estimate' THEN {self.element('f.std', 's.slot', 2)} END"


def _long_name(table: Table) -> str:
    return f"{table.name.removesuffix('_frames')}_values"


def _long_views(sql: _Dialect) -> Iterator[tuple[str, str]]:
    keys = f"r.plant, {sql.keys}, s.kind, s.name, s.unit"
    quality = _labels(sql.byte("f.quality", "s.slot"), dict(Quality.__members__))
    state = _labels(sql.byte("f.state", "s.slot"), dict(SignalState.__members__))
    for table in (SIGNALS, EVENT_SIGNALS):
        values = f"{sql.signal} AS value, {quality} AS quality, {state} AS state"
        yield (
            _long_name(table),
            f"SELECT {keys}, {values} FROM {sql.source(table)} AND s.kind = 'signal'",
        )
    for table in (ESTIMATES, EVENT_ESTIMATES):
        values = f"{sql.element('f.estimates', 's.slot', 4)} AS value, {sql.std} AS std, "
        values += f"{_labels('f.status', STATUS_CODES)} AS status"
        yield (
            _long_name(table),
            f"SELECT {keys}, {values} FROM {sql.source(table)} AND s.kind <> 'signal'",
        )
    values = ", ".join(
        f"{sql.element(f'f.{name}', 's.rollup_slot', 4)} AS {name}"
        for name in ("low", "mean", "high")
    )
    for level in LEVELS:
        yield (
            _long_name(level.table),
            f"SELECT {keys}, {values}, {sql.std} AS std, f.frames, f.tracking "
            f"FROM {sql.source(level.table)}",
        )
    yield (
        "rollup_values",
        " UNION ALL ".join(
            f"SELECT {level.width // SECOND} AS seconds, * FROM {_long_name(level.table)}"
            for level in LEVELS
        ),
    )


def _record_views(sql: _Dialect) -> Iterator[tuple[str, str]]:
    def times(*names: str) -> str:
        return ", ".join(f"{sql.time(f'{name}_t')} AS {name}_at" for name in names)

    yield (
        "alert_log",
        (
            f"SELECT plant, id, kind, subject, severity, message, "
            f"{times('raised', 'cleared', 'acknowledged')}, acknowledged_by, alert FROM alerts"
        ),
    )
    yield (
        "audit_trail",
        (
            f"SELECT plant, sequence, {sql.time('t')} AS time, change, alert_id, changed_by, note, "
            "superseded, record FROM alert_changes"
        ),
    )
    yield (
        "event_log",
        f"SELECT plant, id, kind, {times('lead_in', 'start', 'end')}, event FROM events",
    )
    yield "condition_totals", f"SELECT plant, {sql.time('t')} AS time, totals FROM totals"


def make_common_views(session: Session) -> None:
    sql = _Dialect(session)
    for name, query in (*_long_views(sql), *_record_views(sql)):
        session.replace_view(name, query)


def make_plant_views(session: Session, plant: str) -> None:
    sql = _Dialect(session)
    # In the order of first appearance, since PostgreSQL can add columns only at a view's end.
    rows = session.execute(
        "SELECT kind, name FROM series JOIN (SELECT layout, min(token) AS since FROM runs "
        "WHERE plant = ? GROUP BY layout) AS used USING (layout) WHERE kind <> 'expected' "
        "ORDER BY since, layout, rollup_slot",
        plant,
    )
    series = list(dict.fromkeys((row[0], row[1]) for row in rows))
    # SQLite does not tell names apart by case.
    alike = session.execute("SELECT 1 FROM plants WHERE lower(plant) = lower(?)", plant)
    prefix = _shortened(plant, _LONGEST_NAME - 15, len(alike) > 1 and not plant.islower())
    views = {
        "signals": (SIGNALS, [key for key in series if key[0] == "signal"]),
        "estimates": (ESTIMATES, [key for key in series if key[0] == "estimate"]),
        **{suffix: (table, series) for suffix, table in _WIDE_LEVELS.items()},
    }
    for suffix, (table, keys) in views.items():
        for part, first in enumerate(range(0, len(keys), _MOST_COLUMNS), start=1):
            name = f"{prefix}_{suffix}" + (f"_{part}" if part > 1 else "")
            query = _wide_view(sql, plant, table, keys[first : first + _MOST_COLUMNS])
            session.replace_view(_quoted(name), query)


def _wide_view(sql: _Dialect, plant: str, table: Table, keys: list[tuple[str, str]]) -> str:
    source, leading = f"runs r CROSS JOIN {table.name} f", sql.keys
    if table is SIGNALS:
        value = "value" if sql.sqlite else sql.signal
    elif table is ESTIMATES:
        leading += f", {_labels('f.status', STATUS_CODES)} AS status"
        value = "value" if sql.sqlite else sql.element("f.estimates", "s.slot", 4)
    else:
        leading += ", statistic"
        source += " CROSS JOIN (SELECT 'low' AS statistic UNION ALL SELECT 'mean' "
        source += "UNION ALL SELECT 'high') AS statistics"
        owner = "s" if sql.sqlite else "f"
        value = f"(CASE statistic WHEN 'low' THEN {owner}.low WHEN 'mean' THEN {owner}.mean "
        value += f"ELSE {owner}.high END)"
        value = value if sql.sqlite else sql.element(value, "s.rollup_slot", 4)
    # SQLite's way to decode a float is long, so there each column looks into the long view.
    lookup = (
        f"{_long_name(table)} s WHERE s.run = f.run AND s.t = f.t"
        if sql.sqlite
        else "series s WHERE s.layout = r.layout"
    )
    columns = [
        f"(SELECT {value} FROM {lookup} AND kind = '{kind}' AND name = {_text(name)}) AS {heading}"
        for (kind, name), heading in zip(keys, _headings(name for _, name in keys), strict=True)
    ]
    return (
        f"SELECT {leading}, {', '.join(columns)} FROM {source} "
        f"WHERE r.plant = {_text(plant)} AND f.run = r.run"
    )


def _headings(names: Iterable[str]) -> Iterator[str]:
    taken = {"time", "t", "run", "status", "statistic"}
    for name in map(plain, names):
        heading = _shortened(name, _LONGEST_NAME, name.lower() in taken)
        taken.add(heading.lower())
        yield _quoted(heading)
