// A machine's chart of load and head: its zones, and the time that it has spent in each cell.

import { h, s } from "../core/dom.js";
import { fixed, quantity, roundStep, words } from "../core/format.js";
import { hours } from "./figures.js";

const [WIDTH, HEIGHT] = [600, 250];
const BOX = { left: 52, right: WIDTH - 18, top: 8, bottom: HEIGHT - 38 };

export function zoneChart({ rated_head, rated_power }, { zones, chart: cells, lowest_head_m }) {
  const extent = (values) => [Math.min(...values), Math.max(...values)];
  const loads = extent([0, 1.1, ...cells.flatMap((cell) => cell.load)]);
  const heads = extent([
    0.88 * rated_head,
    1.12 * rated_head,
    0.97 * (lowest_head_m ?? rated_head),
    ...cells.flatMap((cell) => cell.head_m),
  ]);
  const scale =
    ([low, high], first, last) =>
    (value) =>
      first + (last - first) * Math.min(1, Math.max(0, (value - low) / (high - low)));
  const [x, y] = [scale(loads, BOX.left, BOX.right), scale(heads, BOX.bottom, BOX.top)];
  const area = ({ load, head_m }) => {
    const [low, high] = head_m ?? heads;
    return { x: x(load[0]), y: y(high), width: x(load[1]) - x(load[0]), height: y(low) - y(high) };
  };
  const ticks = ([low, high], count) => {
    const step = roundStep((high - low) / count);
    const first = Math.ceil(low / step - 1e-9);
    return Array.from(
      { length: Math.floor(high / step + 1e-9) - first + 1 },
      (_, i) => (first + i) * step,
    );
  };
  const most = Math.max(0, ...cells.map((cell) => cell.hours));
  const zoneLabel = (zone) => {
    const { x: left, y: top, width, height } = area(zone);
    return (
      width > 14 &&
      s(
        "text",
        { transform: `translate(${left + 12} ${top + height - 4}) rotate(-90)` },
        words(zone.name),
      )
    );
  };
  return h(
    "figure",
    s(
      "svg.zones",
      {
        viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
        role: "img",
        "aria-label": "Time spent by load and head",
      },
      s(
        "pattern",
        { id: "hatch", width: 7, height: 7, patternUnits: "userSpaceOnUse" },
        s("path", { d: "M0 7L7 0" }),
      ),
      s("rect.zone", area({ load: loads })),
      zones.map((zone) => s("rect.zone", { ...area(zone), class: zone.harmful && "harmful" })),
      cells.map((cell) =>
        s(
          "rect.cell",
          { ...area(cell), "fill-opacity": 0.15 + (0.85 * cell.hours) / (most || 1) },
          s(
            "title",
            `${hours(cell.hours)} at ${quantity(cell.load[0], "1", 0)} to ${quantity(cell.load[1], "1", 0)}`,
          ),
        ),
      ),
      lowest_head_m != null &&
        s("path.lowest", { d: `M${BOX.left} ${y(lowest_head_m)}H${BOX.right}` }),
      zones.map(zoneLabel),
      ticks(loads, 8).map((load) =>
        s(
          "text",
          { x: x(load), y: BOX.bottom + 15, "text-anchor": "middle" },
          quantity(load, "1", 0),
        ),
      ),
      ticks(heads, 7).map((head) =>
        s(
          "text",
          { x: BOX.left - 5, y: y(head) + 4, "text-anchor": "end" },
          `${fixed(head, rated_head < 30 ? 1 : 0)} m`,
        ),
      ),
      s(
        "text",
        { x: (BOX.left + BOX.right) / 2, y: HEIGHT - 4, "text-anchor": "middle" },
        `Load, of the rated ${quantity(rated_power, "W")}; net head upwards`,
      ),
    ),
    h(
      "small",
      most
        ? `The darker a cell, the longer it ran there, up to ${hours(most)}.`
        : "It has not run on the grid yet.",
      zones.some((zone) => zone.harmful) && " Harmful zones are hatched.",
      lowest_head_m != null && ` Dashed: the lowest safe head, ${quantity(lowest_head_m, "m", 0)}.`,
    ),
  );
}
