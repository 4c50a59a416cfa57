// Trends of estimate against measurement on one time axis: history from REST, then the stream.

import { get } from "../core/api.js";
import { now } from "../core/clock.js";
import { h, patch } from "../core/dom.js";
import { capital, moment, words } from "../core/format.js";
import { Poll } from "../core/poll.js";
import { choice, problem } from "../parts/layout.js";
import { lastReading } from "../parts/status.js";
import { Chart } from "./chart.js";
import {
  estimateColumns,
  extentOf,
  historyRows,
  readingColumn,
  stateRow,
  uncertainSpans,
  withGaps,
} from "./rows.js";

const POINTS = 1200;
// The stream is thinned, so history is read again for the peaks that fell between its messages.
const REREAD_S = 15;
const SHORTEST_S = 2;
const SPANS = [
  [60, "1 min"],
  [600, "10 min"],
  [3600, "1 h"],
  [86_400, "1 day"],
  [604_800, "7 days"],
  [2_592_000, "30 days"],
  [31_536_000, "1 year"],
];

export class Trends {
  element = h("div.trends");
  #charts = h("div.charts");
  #notice = h("div");
  #trends = [];
  #rows = [];
  #step = 0;
  #fitted = true;
  events = [];
  /** Further stretches to shade: { start, end, label }. */
  marks = [];

  /** It shows `span` seconds up to `end`, or up to the present while `end` is null. */
  constructor(context, addresses, { span = 600, end = null, tools, moved } = {}) {
    Object.assign(this, { context, span, end, tools, moved });
    const { feed, signal } = context;
    this.element.append(this.#notice, this.#charts);
    this.#build(addresses);
    this.history = new Poll(
      () => this.#load(),
      REREAD_S,
      (poll) => this.#loaded(poll),
      () => feed.lost,
    );
    feed.addEventListener("state", ({ detail }) => this.#append(detail), { signal });
    for (const topic of ["restored", "event"])
      feed.addEventListener(topic, () => this.history.refresh(), { signal });
    signal.addEventListener("abort", () => {
      this.history.stop();
      this.#trends.forEach(({ chart }) => chart.close());
    });
  }

  get addresses() {
    return this.#trends.map(({ address }) => address);
  }

  get #signals() {
    return [...new Set(this.#trends.flatMap((trend) => trend.signals))];
  }

  get range() {
    const end = this.end ?? now();
    return [end - this.span, end];
  }

  follow(addresses) {
    this.#build(addresses);
    this.#changed();
  }

  /** A window that reaches the present follows it. */
  look(span, end = null) {
    this.#fitted = false;
    this.span = Math.min(Math.max(span, SHORTEST_S), this.context.plant.limits.history_span / 2);
    this.end = end != null && end < now() - 1 ? end : null;
    this.#changed();
  }

  /** The buttons for the time window; `few` of them where there is little room. */
  controls(few = false) {
    const [start, end] = this.range;
    const button = (text, title, onclick) =>
      h("button", { title, "aria-label": title, onclick }, text);
    return [
      this.end != null && h("b.past", `History: ${moment(start)} to ${moment(end)}`),
      choice(SPANS.slice(0, few ? 4 : undefined), this.span, (span) => this.look(span, this.end)),
      !few &&
        h(
          "span.joined",
          button("◀", "Earlier", () => this.look(this.span, end - this.span / 2)),
          button("−", "Zoom out", () => this.look(this.span * 2, this.end && end + this.span / 2)),
          button("+", "Zoom in", () => this.look(this.span / 2, this.end && end - this.span / 4)),
          button("▶", "Later", () => this.look(this.span, end + this.span / 2)),
        ),
      h(
        "button",
        { "aria-pressed": String(this.end == null), onclick: () => this.look(this.span) },
        "Now",
      ),
    ];
  }

  update() {
    const { feed } = this.context;
    const { range } = this;
    // A twin that has only just started would be a sliver at the edge.
    if (this.#fitted && this.end == null)
      range[0] = Math.max(range[0], Math.min(this.#rows[0]?.t ?? Infinity, range[1] - 60));
    const longest = 3 * Math.max(this.#step, feed.plant.period) + 2;
    const rows = withGaps(
      this.#rows.filter(({ t }) => t >= range[0] - longest),
      longest,
    );
    const events = this.events.map((event) => ({ ...event, label: capital(words(event.kind)) }));
    const spans = [...this.marks, ...events, ...uncertainSpans(rows)];
    const state = this.end == null && feed.status !== "starting" ? feed.state : null;
    for (const { address, signals, estimated, chart } of this.#trends) {
      const readings = signals.map((id) => readingColumn(rows, id, this.#step));
      const columns = [
        rows.map(({ t }) => t),
        ...readings,
        ...(estimated ? estimateColumns(rows, address) : []),
      ];
      const latest = state
        ? [
            ...signals.map((id) => lastReading(state.signals[id])),
            null,
            null,
            state.values[address],
          ]
        : [];
      const excluded = signals.map((id) => state?.signals[id]?.state === "excluded");
      chart.spans = spans;
      chart.show(columns, { range, extent: extentOf(rows, address, signals), latest, excluded });
    }
    patch(
      this.#notice,
      problem(this.history.problem && `history cannot be read: ${this.history.problem}`),
    );
  }

  #build(addresses) {
    const { plant, feed } = this.context;
    this.#trends.forEach(({ chart }) => chart.close());
    this.#trends = addresses.map((address) => {
      const [signals, estimated] = [plant.signalsAt(address).slice(0, 3), plant.computes(address)];
      const estimate = [
        { look: "edge", label: "±2σ and peaks" },
        { look: "edge" },
        { look: "estimate", label: "Estimate" },
      ];
      const chart = new Chart({
        title: plant.label(address),
        unit: plant.unit(address),
        series: [
          ...signals.map((name) => ({ look: "measured", label: "Measured", name })),
          ...(estimated ? estimate : []),
        ],
        limits: plant.limitsOn(address),
        tools: this.tools?.(address),
        sync: "trends",
        onzoom: (start, end) => this.look(end - start, end),
      });
      return { address, signals, estimated, chart };
    });
    this.#charts.replaceChildren(...this.#trends.map(({ chart }) => chart.element));
    feed.watch(addresses.filter((address) => plant.computes(address) && !(address in plant.units)));
  }

  #changed() {
    this.history.refresh();
    this.moved?.();
    this.context.redraw();
  }

  async #load() {
    const { path } = this.context.plant;
    const [start, end] = this.range;
    const probe = this.#trends.filter((trend) => trend.estimated).map((trend) => trend.address);
    const signal = this.#signals;
    const [history, events] = await Promise.all([
      probe.length + signal.length
        ? get(`${path}/history`, { probe, signal, start, end, points: POINTS })
        : { t: [] },
      get(`${path}/events`, { start, end }),
    ]);
    return { history, events };
  }

  #loaded({ data, problem: failed }) {
    if (!failed) {
      const { history, events } = data;
      const newer = this.#rows.filter(
        (row) => row.streamed && this.end == null && row.t > (history.t.at(-1) ?? 0),
      );
      [this.#rows, this.#step, this.events] = [
        [...historyRows(history), ...newer],
        history.step ?? 0,
        events,
      ];
    }
    this.context.redraw();
  }

  #append(state) {
    const last = this.#rows.at(-1)?.t ?? state.t - 1;
    if (this.end != null || state.t <= last || ["stale", "starting"].includes(state.status)) return;
    this.#rows.push(stateRow(state, this.addresses, this.#signals, last));
    // Reading history replaces these rows; while that fails they must not pile up.
    if (this.#rows.length > 5 * POINTS) this.#rows.splice(0, POINTS);
  }
}
