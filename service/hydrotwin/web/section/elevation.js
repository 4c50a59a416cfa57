// The long section proper: the waterway at its elevations, under its grade line and limits.

import { s } from "../core/dom.js";
import { fixed, quantity, roundStep } from "../core/format.js";
import { LAKES, TANKS, VALVES, interpolate } from "../core/plant.js";
import { pressable } from "../parts/layout.js";
import { lastReading, signalState } from "../parts/status.js";
import { isMachine, xOnPipe } from "./layout.js";

const LAKE_WIDTH = 34;
const TANK_WIDTH = 14;

/** The elevations to show. Zoomed, they are those of the grade line and its extremes alone. */
export function elevationRange({ plant, envelopes, profile }, zoomed) {
  const heads = [
    ...Object.values(envelopes ?? {}).flatMap((pipe) => [...pipe.head_high, ...pipe.head_low]),
    ...Object.values(profile?.pipes ?? {}).flatMap((pipe) => pipe.head),
  ].filter((head) => head != null);
  const built = [
    ...Object.values(plant.pipes).flatMap((pipe) => [
      ...pipe.elevation,
      ...(pipe.design_head ?? []),
    ]),
    ...Object.values(plant.elements).flatMap(({ sizes }) => [
      sizes.level,
      sizes.top,
      sizes.bottom,
      sizes.elevation,
    ]),
  ].filter((level) => level != null);
  const middle = (Math.min(...built) + Math.max(...built)) / 2;
  const upper = heads.filter((head) => head > middle);
  const shown = zoomed && upper.length ? upper : [...built, ...heads];
  const [low, high] = [Math.min(...shown), Math.max(...shown)];
  // In round steps, so that the drawing stands still while the water moves.
  const step = roundStep(Math.max(high - low, 4) / (zoomed ? 5 : 25));
  return [step * (Math.floor(low / step) - 1), step * (Math.ceil(high / step) + 1)];
}

export function elevationAxis({ box, range: [low, high], y }) {
  const step = roundStep(((high - low) * 34) / (box.bottom - box.top));
  const ticks = [];
  for (let level = step * Math.ceil(low / step); level <= high; level += step) ticks.push(level);
  return s(
    "g.axis",
    ticks.map((level) => [
      s("path.grid", { d: `M${box.left} ${Math.round(y(level)) + 0.5}H${box.right}` }),
      s("text", { x: box.left - 5, y: y(level) + 4 }, `${fixed(level, step < 1 ? 1 : 0)} m`),
    ]),
  );
}

/** The lines along the pipes and the symbols on them, from back to front. */
export function elevation(scene) {
  const { plant, layout, profile, envelopes, y } = scene;
  const pipes = layout.edges.filter((edge) => edge.id in plant.pipes);
  const points = (edge, positions, levels) => {
    if (!levels || levels.includes(null)) return null;
    const line = positions.map(
      (position, i) => `${xOnPipe(edge, position).toFixed(1)},${y(levels[i]).toFixed(1)}`,
    );
    // Always from the left, or the dashes of twin branches would fill each other's gaps.
    return edge.reversed ? line.reverse() : line;
  };
  const along = (look, source, key) => {
    const lines = pipes.map(
      (edge) => source?.[edge.id] && points(edge, source[edge.id].position, source[edge.id][key]),
    );
    return s(`path.${look}`, {
      d: lines
        .filter(Boolean)
        .map((line) => `M${line.join(" ")}`)
        .join(""),
    });
  };
  const band = (edge) => {
    const { position, head_high, head_low } = envelopes?.[edge.id] ?? {};
    const [high, low] = [head_high, head_low].map((levels) => points(edge, position, levels));
    return high && low && s("path", { d: `M${high.join(" ")} ${low.reverse().join(" ")}Z` });
  };
  const axis = (edge) => {
    const bends = plant.pipes[edge.id].axis;
    return `M${points(
      edge,
      bends.map(([x]) => x),
      bends.map(([, level]) => level),
    ).join(" ")}`;
  };
  const joint = ({ from, to }) =>
    s("path.joint", {
      d: `M${from.x} ${y(from.elevation)}L${to.air ? (from.x + to.x) / 2 : to.x} ${y(to.elevation)}`,
    });
  const fittings = layout.edges.filter((edge) => !(edge.id in plant.pipes));
  return [
    s("g.envelope", pipes.map(band)),
    along("extreme.live", envelopes, "head_high"),
    along("extreme.live", envelopes, "head_low"),
    along("design", plant.pipes, "design_head"),
    along("vapour", plant.pipes, "vapour_head"),
    plant.all(LAKES).map((id) => lake(scene, id)),
    s("g", fittings.map(joint)),
    s(
      "g",
      pipes.map((edge) => s("path.pipe", { d: axis(edge), "data-pipe": edge.id })),
    ),
    plant.all(TANKS).map((id) => tank(scene, id)),
    s(
      "g",
      fittings.map((edge) => fitting(scene, edge)),
    ),
    along("grade.live", profile?.pipes, "head"),
    s("path.grade.across.live", { d: fittings.map((edge) => gradeAcross(scene, edge)).join("") }),
    s("g", piezometers(scene)),
  ];
}

/** The grade line over a valve or a rack, between the heads on its two sides. */
function gradeAcross({ plant, profile, state, y }, edge) {
  const headAt = (node) => {
    const pipe = [...node.ins, ...node.outs].find(({ id }) => id in plant.pipes);
    if (pipe)
      return profile?.pipes[pipe.id].head.at(plant.pipes[pipe.id].start === node.name ? 0 : -1);
    const water = plant.all(LAKES).find((id) => plant.elements[id].nodes[0] === node.name);
    return state?.values[`${water}.level`];
  };
  const [before, after] = [edge.from, edge.to].map(headAt);
  if (isMachine(edge) || before == null || after == null) return "";
  return `M${edge.from.x} ${y(before)}H${(edge.from.x + edge.to.x) / 2}V${y(after)}H${edge.to.x}`;
}

const nodeOf = ({ plant, layout }, id) => layout.nodes.get(plant.elements[id].nodes[0]);

/** A lake lies on the side of its node that has no pipe. */
const sideOf = (node) => (node.ins.length && !node.outs.length ? 1 : -1);

function lake(scene, id) {
  const { plant, state, y, pick } = scene;
  const node = nodeOf(scene, id);
  const surface = y(state?.values[`${id}.level`] ?? plant.elements[id].sizes.level);
  const bed = Math.max(y(node.elevation) + 8, surface + 14);
  const reach = sideOf(node) * LAKE_WIDTH;
  return s(
    "g",
    pressable(id, () => pick(`${id}.level`)),
    s("path.water", {
      d: `M${node.x} ${surface}h${reach}L${node.x + reach * 0.45} ${bed}H${node.x}Z`,
    }),
    s("path.wall", { d: `M${node.x} ${surface - 5}V${bed}` }),
    s("path.grade.live", { d: `M${node.x} ${surface}h${reach}` }),
  );
}

function tank(scene, id) {
  const { plant, state, y, pick } = scene;
  const { type, sizes } = plant.elements[id];
  const node = nodeOf(scene, id);
  const width = ["forebay", "gallery", "air_cushion"].includes(type) ? 2 * TANK_WIDTH : TANK_WIDTH;
  const [left, top] = [node.x - width / 2, y(sizes.top)];
  // A basin a few metres deep would be a line on a high-head plant's scale.
  const bottom = Math.max(y(sizes.bottom), top + 10);
  const level = state?.values[`${id}.level`];
  const filled = Math.min(1, Math.max(0, (level - sizes.bottom) / (sizes.top - sizes.bottom))) || 0;
  const surface = bottom - filled * (bottom - top);
  return s(
    "g",
    pressable(id, () => pick(`${id}.level`)),
    s("path.joint", { d: `M${node.x} ${y(node.elevation)}V${bottom}` }),
    s("rect.hollow", { x: left, y: top, width, height: bottom - top }),
    s("rect.water.live", { x: left, y: surface, width, height: bottom - surface }),
    s("path.wall", {
      d: `M${left} ${top}V${bottom}h${width}V${top}${type === "air_cushion" ? "Z" : ""}`,
    }),
  );
}

function fitting({ y }, edge) {
  const [x, level] = [
    (edge.from.x + edge.to.x) / 2,
    y(edge.to.air ? edge.to.elevation : (edge.from.elevation + edge.to.elevation) / 2),
  ];
  const transform = `translate(${x} ${level})`;
  if (isMachine(edge))
    return s(
      "g.symbol",
      { transform },
      s("circle", { r: 8 }),
      s("path", { d: "M-5.6-5.6L5.6 5.6M5.6-5.6L-5.6 5.6" }),
    );
  return VALVES.includes(edge.element.type) && s("path.symbol", { transform, d: "M-6-4V4L6-4V4Z" });
}

/** Each pressure sensor as a standpipe, with a ring where its reading would make the water stand. */
function piezometers({ plant, layout, state, y, pick }) {
  return Object.entries(plant.signals).map(([id, signal]) => {
    const { quantity: name } = plant.parse(signal.address);
    const reading = state?.signals[id];
    if (
      !["pressure", "head"].includes(name) ||
      signal.position == null ||
      lastReading(reading) == null
    )
      return null;
    const pipe = plant.pipes[signal.element];
    const foot = interpolate(pipe.position, pipe.elevation, signal.position);
    const weight = plant.gravity * state.values["water.density"];
    const head = name === "head" ? reading.measured : foot + reading.measured / weight;
    const x = xOnPipe(
      layout.edges.find((edge) => edge.id === signal.element),
      signal.position,
    );
    return s(
      "g.piezometer.live",
      { class: signalState(reading)[0] },
      s("path", { d: `M${x} ${y(foot)}V${y(head)}` }),
      s(
        "circle",
        { cx: x, cy: y(head), r: 4, onclick: () => pick(signal.address) },
        s("title", id),
      ),
    );
  });
}

/** The names and levels of lakes and tanks. */
export function surfaceLabels(scene, labels) {
  const { plant, state, y, box } = scene;
  const inside = (at) => Math.min(box.bottom - 20, Math.max(box.top - 18, at));
  return plant.all([...LAKES, ...TANKS]).map((id) => {
    const { sizes, type } = plant.elements[id];
    const node = nodeOf(scene, id);
    const x = node.x + (LAKES.includes(type) ? (sideOf(node) * LAKE_WIDTH) / 2 : 0);
    const top = y(sizes.top ?? sizes.level);
    if (top > box.bottom + 20) return null;
    const [above, below] = [inside(top - 22), inside(Math.max(y(node.elevation), top) + 28)];
    const spots = [above, above - 30, below].flatMap((at) => [
      // A tank's stands upstream, clear of the design line that starts above it.
      LAKES.includes(type) ? [x, at, "middle"] : [x + 4, at, "end"],
      [x + 6, at, "start"],
      [x, at, "middle"],
    ]);
    return labels.place([id, quantity(state?.values[`${id}.level`], "m")], spots, { needed: true });
  });
}
