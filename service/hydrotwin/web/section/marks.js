// What is drawn over the waterway: alerts where they are, and the point under the pointer.

import { s } from "../core/dom.js";
import { quantity } from "../core/format.js";
import { interpolate } from "../core/plant.js";
import { link } from "../core/route.js";
import { alertTitle, isActive, severityShape, sorted } from "../parts/alerts.js";
import { positionAt, xOnPipe } from "./layout.js";
import { planPoint } from "./plan.js";

// How far from a pipe a finger may land, in pixels.
const REACH = 22;

function levelOn({ plant }, pipe, position) {
  const { axis } = plant.pipes[pipe];
  return interpolate(
    axis.map(([x]) => x),
    axis.map(([, level]) => level),
    position,
  );
}

const isShown = ({ box }, y) => y >= box.top && y <= box.bottom;

/** The worst active alert of each place. */
export function alertMarks(scene, labels) {
  const { plant, y } = scene;
  const marked = new Set();
  return sorted(scene.alerts ?? [])
    .filter(isActive)
    .map((alert) => {
      const signal = plant.signals[alert.subject];
      const id = signal?.element ?? alert.subject;
      const position = id in plant.pipes ? (signal?.position ?? alert.details.position_m) : null;
      const point = planPoint(scene, id, position);
      if (!point || marked.has(String(point))) return null;
      marked.add(String(point));
      const href = link(plant, "alerts", { alert: alert.id });
      const onPipe =
        id in plant.pipes && y(levelOn(scene, id, position ?? plant.pipes[id].length / 2));
      const mark = (x, at) => {
        labels.reserve(x - 11, at - 11, x + 11, at + 11);
        return s("g", { transform: `translate(${x} ${at})` }, severityShape(alert));
      };
      const [x, inPlan] = point;
      const inSection = onPipe !== false && isShown(scene, onPipe) && !signal;
      return s(
        "a.alert-mark",
        { href, "aria-label": alertTitle(alert), "data-kind": alert.kind },
        s("title", alert.message),
        mark(...besideSymbol(scene, id, x, inPlan, signal)),
        inSection && [mark(x, onPipe), pipeAlertLabel(alert, position, x, onPipe, labels)],
      );
    });
}

/** On a pipe the mark stands on its spot; elsewhere beside the symbol, which stays readable. */
function besideSymbol({ plant, layout }, id, x, y, signal) {
  const machine =
    "rated_power" in plant.elements[id].sizes && layout.edges.find((edge) => edge.id === id);
  if (machine) return [machine.to.x + 11, y];
  return id in plant.pipes && !signal ? [x, y + 3] : [x, y - 17];
}

function pipeAlertLabel(alert, position, x, y, labels) {
  const flow = alert.kind === "leak" && alert.details.flow_m3s;
  const size = [
    flow && quantity(flow, "m3/s"),
    position != null && `at ${quantity(position, "m", 0)}`,
  ];
  const lines = [alertTitle(alert), size.filter(Boolean).join(" ")].filter(Boolean);
  const spots = [
    [x - 20, y + 16, "end"],
    [x + 14, y - 18, "start"],
    [x, y + 28, "middle"],
    [x, y - 32, "middle"],
  ];
  return labels.place(lines, spots, { look: "strong", needed: alert.kind === "leak" });
}

/** The pipe and position nearest to a point of the drawing: on its axis, grade line or plan. */
export function pipeAt(scene, x, y) {
  const { plant, layout, profile, laneY } = scene;
  let nearest = { distance: REACH };
  for (const edge of layout.edges.filter(({ id }) => id in plant.pipes)) {
    if (x < edge.from.x - 4 || x > edge.to.x + 4) continue;
    const distanceTo = (level) => {
      const at = (dx) => scene.y(level(positionAt(edge, x + dx)));
      const slope = (at(1) - at(-1)) / 2;
      return isShown(scene, y) ? Math.abs(at(0) - y) / Math.hypot(1, slope) : Infinity;
    };
    const heads = profile?.pipes[edge.id];
    const distance = Math.min(
      laneY ? Math.abs(laneY(edge.lane) - y) : Infinity,
      distanceTo((position) => levelOn(scene, edge.id, position)),
      heads
        ? distanceTo((position) => interpolate(heads.position, heads.head, position))
        : Infinity,
    );
    if (distance < nearest.distance)
      nearest = { distance, pipe: edge.id, position: positionAt(edge, x) };
  }
  return nearest.pipe ? nearest : null;
}

/** A plumb line through a point of a pipe; with `readout`, its values beside it. */
export function plumbLine(scene, { pipe, position }, readout) {
  const { plant, layout, profile, envelopes, box, laneY, y } = scene;
  const edge = layout.edges.find((other) => other.id === pipe);
  const x = xOnPipe(edge, position);
  const value = (source, key) =>
    source?.[pipe] && interpolate(source[pipe].position, source[pipe][key], position);
  const level = levelOn(scene, pipe, position);
  const dot = (at) => s("circle", { cx: x, cy: at, r: 4 });
  const pressure = (key) => quantity(plant.weight * ((value(envelopes, key) ?? NaN) - level), "Pa");
  const lines = [
    `${pipe} at ${quantity(position, "m", 0)}`,
    `Pressure ${quantity(value(profile?.pipes, "pressure"), "Pa")}`,
    `Extremes ${pressure("head_low")} to ${pressure("head_high")}`,
    `Head ${quantity(value(profile?.pipes, "head"), "m")}`,
    `Flow ${quantity(value(profile?.pipes, "flow"), "m3/s")}`,
  ];
  const [width, height] = [226, 16 * lines.length + 10];
  const corner = [x - width - 12 > box.left ? x - width - 12 : x + 12, box.bottom - height - 4];
  return s(
    "g.plumb",
    s("path", { d: `M${x} ${box.top}V${laneY ? laneY(edge.lane) : box.bottom}` }),
    isShown(scene, y(level)) && dot(y(level)),
    laneY && dot(laneY(edge.lane)),
    readout &&
      s(
        "g.readout",
        { transform: `translate(${corner.join(" ")})` },
        s("rect", { width, height, rx: 3 }),
        lines.map((line, i) =>
          s("text", { x: 8, y: 18 + 16 * i, class: i ? "live" : "strong" }, line),
        ),
      ),
  );
}
