// One uPlot chart in the page's manner: it fills its box, and its legend gives values with units.

import { h, patch } from "../core/dom.js";
import { day, fixed, moment, quantity, rounded, shown, timeOfDay } from "../core/format.js";
import { colour, drawLimits, drawSpans, font } from "./canvas.js";

const { uPlot } = window;

// uPlot's own steps go from one minute to five, which leaves a narrow trend with a single label.
const TIME_STEPS = [
  ...[0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30],
  ...[1, 2, 5, 10, 15, 30].map((minutes) => 60 * minutes),
  ...[1, 2, 3, 6, 12].map((hours) => 3600 * hours),
  ...[1, 2, 5, 10, 15, 30, 60, 90, 180, 365, 730, 1825].map((days) => 86_400 * days),
];

// What each kind of series looks like. Two `edge` series enclose a band.
const LOOKS = {
  estimate: () => ({ stroke: colour("estimate"), width: 1.8 }),
  measured: () => ({ stroke: colour("measured"), width: 1, points: { show: false } }),
  points: () => ({
    stroke: colour("estimate"),
    width: 1,
    points: { show: true, size: 6, fill: colour("estimate") },
  }),
  edge: () => ({ stroke: "transparent", width: 0 }),
};

export class Chart {
  #plot = null;
  #data = null;
  #range = null;
  #extent = null;
  #legend = h("ul.legend");
  #canvas = h("div.canvas");
  /** Stretches of x to shade: { start, end, label }, or `doubtful` in place of a label. */
  spans = [];

  /**
   * `series` are { label, look }; a pair with the look `edge` is a band, upper first. `x` is the
   * symbol of the x unit, and without it x is Unix time. `limits` are { label, value } in SI.
   */
  constructor({
    title,
    unit,
    series,
    x,
    limits = [],
    tools,
    onzoom,
    sync,
    fromZero = false,
    signal,
  }) {
    Object.assign(this, { unit, series, x, limits, onzoom, sync, fromZero });
    this.element = h(
      "figure.chart",
      h("figcaption", h("b", title), this.#legend, tools),
      this.#canvas,
    );
    this.observer = new ResizeObserver(() => this.#draw());
    this.observer.observe(this.#canvas);
    signal?.addEventListener("abort", () => this.close());
  }

  /**
   * Columns in SI, x first. `range` and `extent` set the ends of x and y, where the data should
   * not. `latest` are the values that the legend gives while the cursor is away, and
   * `excluded` says which of them are from a faulty sensor.
   */
  show([x, ...columns], { range = null, extent = null, latest = [], excluded = [] } = {}) {
    this.excluded = excluded;
    this.#data = [
      x,
      ...columns.map((column) =>
        column.map((value) => (value == null ? value : shown(value, this.unit))),
      ),
    ];
    [this.#range, this.#extent, this.latest] = [
      range,
      extent?.map((end) => shown(end, this.unit)),
      latest,
    ];
    this.#draw();
  }

  close() {
    this.observer.disconnect();
    this.#plot?.destroy();
    this.#plot = this.#data = null;
  }

  #draw() {
    const size = { width: this.#canvas.clientWidth, height: this.#canvas.clientHeight };
    if (!this.#data || !size.width) return;
    const plot = (this.#plot ??= new uPlot(
      { ...size, ...this.#options() },
      this.#data,
      this.#canvas,
    ));
    if (plot.width !== size.width || plot.height !== size.height) plot.setSize(size);
    plot.setData(this.#data);
    this.#updateLegend();
  }

  #options() {
    const axis = {
      font: font(12),
      stroke: colour("text-quiet"),
      grid: { stroke: colour("grid"), width: 1 },
      ticks: { show: false },
    };
    const upper = this.series.findIndex(({ look }) => look === "edge") + 1;
    const zoom = (plot) => {
      const { left, width } = plot.select;
      if (width > 8 && plot.cursor.event)
        this.onzoom?.(plot.posToVal(left, "x"), plot.posToVal(left + width, "x"));
      plot.setSelect({ left: 0, width: 0 }, false);
    };
    return {
      legend: { show: false },
      padding: [8, 30, 0, 0],
      cursor: {
        y: false,
        points: { show: false },
        drag: { x: Boolean(this.onzoom), setScale: false },
        sync: this.sync && { key: this.sync },
      },
      scales: {
        x: { time: !this.x, range: (_, low, high) => this.#range ?? [low, high] },
        y: { range: (_, low, high) => this.#yRange(...(this.#extent ?? [low, high])) },
      },
      axes: [
        {
          ...axis,
          size: 24,
          gap: 6,
          ...(this.x ? {} : { incrs: TIME_STEPS }),
          space: (_, __, low, high, width) => this.#xSpace((high - low) / width),
          values: (...given) => this.#xLabels(...given),
        },
        {
          ...axis,
          size: 78,
          gap: 4,
          space: 26,
          values: (_, ticks, __, ___, step) =>
            ticks.map((tick) =>
              this.unit.states
                ? (this.unit.states[tick] ?? "")
                : `${tickText(tick, step)} ${this.unit.symbol}`,
            ),
        },
      ],
      series: [
        {},
        ...this.series.map(({ look }) => ({
          pxAlign: 0,
          points: { show: false },
          ...LOOKS[look](),
        })),
      ],
      bands: upper ? [{ series: [upper, upper + 1], fill: colour("band") }] : [],
      hooks: {
        setSelect: [zoom],
        setCursor: [() => this.#updateLegend()],
        drawClear: [(plot) => drawSpans(plot, this.spans)],
        draw: [(plot) => drawLimits(plot, this.limits, this.unit)],
      },
    };
  }

  /** Between labels, in pixels. Hours and minutes need less than seconds or dates. */
  #xSpace(perPixel) {
    return !this.x && 56 * perPixel > 30 && 56 * perPixel < 1800 ? 56 : 84;
  }

  #xLabels(plot, ticks, _, __, step) {
    if (this.x) return ticks.map((tick) => `${tickText(tick, step)} ${this.x}`);
    if (step >= 86_400) return ticks.map(day);
    if (step < 1) return ticks.map((t) => timeOfDay(t) + (t % 1).toFixed(2).slice(1));
    const midnight = (t) => timeOfDay(t) === "00:00:00";
    return ticks.map((t) => (midnight(t) ? day(t) : timeOfDay(t).slice(0, step < 60 ? 8 : 5)));
  }

  /** It takes in a limit that the values come near. */
  #yRange(low, high) {
    if (low == null) return [null, null];
    if (this.fromZero) return [0, high > 0 ? 1.1 * high : 1];
    const reach = Math.max(high - low, this.unit.span);
    const near = this.limits
      .map(({ value }) => shown(value, this.unit))
      .filter((value) => value > low - reach && value < high + reach);
    const [least, most] = [Math.min(low, ...near), Math.max(high, ...near)];
    const half = 0.56 * Math.max(most - least, this.unit.span);
    return [(least + most) / 2 - half, (least + most) / 2 + half];
  }

  #updateLegend() {
    if (!this.#data) return;
    const row = this.#plot?.cursor.idx;
    const x = row != null && this.#data[0][row];
    const value = (i) => {
      const { name: title } = this.series[i];
      if (row == null) {
        if (this.latest[i] === undefined) return null;
        const text = quantity(this.latest[i], this.unit);
        return this.excluded[i]
          ? h("span.chip.invalid", { title: `${title} is excluded as faulty` }, `✕ ${text}`)
          : h("b.live", { title }, text);
      }
      const pointed = this.#data[i + 1][row];
      if (this.unit.states) return h("b", { title }, quantity(pointed, this.unit));
      return h(
        "b",
        { title },
        `${this.fromZero ? rounded(pointed) : fixed(pointed, this.unit.decimals)}\u00a0${this.unit.symbol}`,
      );
    };
    // Series of one look, such as redundant sensors, share an entry.
    const entry = (look) => {
      const members = this.series.flatMap((series, i) => (series.look === look ? [i] : []));
      const known = look === "edge" ? [] : members.map(value).filter(Boolean);
      const values = known.map((figure, k) => [k ? " / " : " ", figure]);
      return (
        members.length > 0 &&
        h("li", h("i", { class: look }), this.series[members[0]].label, values)
      );
    };
    const at = Number.isFinite(x) && h("li", "at ", this.x ? `${rounded(x)} ${this.x}` : moment(x));
    patch(this.#legend, ["estimate", "points", "measured"].map(entry), at || entry("edge"));
  }
}

function tickText(tick, step) {
  const decimals = (String(Number(step.toPrecision(3))).split(".")[1] ?? "").length;
  return step < 1e-4 ? rounded(tick) : fixed(tick, decimals);
}
