// From history and the stream to rows, and from rows to a chart's columns.
//
// A row is { t, tracking, values, std, low, high, signals }, each of the last five by name.

const COLUMNS = ["values", "std", "low", "high", "signals"];

export function historyRows(history) {
  const cells = (columns, i) =>
    Object.fromEntries(Object.entries(columns).map(([name, column]) => [name, column[i]]));
  return history.t.map((t, i) => ({
    t,
    tracking: history.tracking[i] > 0.5,
    ...Object.fromEntries(COLUMNS.map((key) => [key, cells(history[key], i)])),
  }));
}

/** A state as a row, with the readings that are newer than `since`. */
export function stateRow({ t, status, values, std, signals }, addresses, signalIds, since) {
  const only = (source) =>
    Object.fromEntries(addresses.map((address) => [address, source[address]]));
  const estimate = only(values);
  const readings = signalIds.map((id) => [id, signals[id].t > since ? signals[id].measured : null]);
  const columns = {
    values: estimate,
    low: estimate,
    high: estimate,
    std: only(std),
    signals: Object.fromEntries(readings),
  };
  return { t, tracking: status === "tracking", streamed: true, ...columns };
}

/** Upper edge, lower edge and the estimate. The band takes in the peaks within each row. */
export function estimateColumns(rows, address) {
  const edge = (key, sign) =>
    rows.map((row) => {
      const value = row[key]?.[address];
      return value == null ? null : value + 2 * sign * row.std[address];
    });
  return [edge("high", 1), edge("low", -1), rows.map((row) => row.values?.[address] ?? null)];
}

/**
 * The lowest and highest value worth showing: readings and peaks, with the band at its usual
 * width. A moment's wide band, as at a start, would otherwise flatten all the rest.
 */
export function extentOf(rows, address, signalIds) {
  const estimated = rows.filter((row) => row.values?.[address] != null);
  const band = 2 * (median(estimated.map((row) => row.std[address])) ?? 0);
  const ends = [
    ...estimated.flatMap(({ tracking, values, low, high }) =>
      tracking ? [low[address] - band, high[address] + band] : [values[address]],
    ),
    ...signalIds.flatMap((id) => rows.map((row) => row.signals?.[id])),
  ].filter(Number.isFinite);
  return ends.length ? [Math.min(...ends), Math.max(...ends)] : null;
}

/** The stretches in which the twin did not vouch for its estimate. */
export function uncertainSpans(rows) {
  const spans = [];
  rows.forEach(({ t, tracking }, i) => {
    if (tracking !== false) return;
    if (rows[i - 1]?.tracking !== false) spans.push({ start: t, doubtful: true });
    spans.at(-1).end = t;
  });
  return spans;
}

const median = (values) => [...values].sort((a, b) => a - b)[values.length >> 1];

/** An empty row in each outage, so that no line is drawn across it. */
export function withGaps(rows, longest) {
  return rows.flatMap((row, i) =>
    i && row.t - rows[i - 1].t > longest ? [{ t: (row.t + rows[i - 1].t) / 2 }, row] : [row],
  );
}

/** Joins the readings of a signal that comes less often than the rows, but not across an outage. */
export function readingColumn(rows, id, step) {
  const readings = rows.map((row) => row.signals?.[id] ?? null);
  const known = readings.flatMap((value, i) => (value == null ? [] : [i]));
  const intervals = known.slice(1).map((i, k) => rows[i].t - rows[known[k]].t);
  const usual = median(intervals);
  // In uPlot, undefined joins its neighbours and null leaves a gap.
  intervals.forEach((interval, k) => {
    if (interval <= 3 * Math.max(usual, step, 1))
      readings.fill(undefined, known[k] + 1, known[k + 1]);
  });
  return readings;
}
