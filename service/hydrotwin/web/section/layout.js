// Lays any waterway out from left to right, with parallel branches in lanes of their own.
//
// Pipes, valves and machines are the edges of a graph. The plant file may give them in either
// direction, so they are turned to point downstream first.

import { LAKES, MACHINES, TANKS } from "../core/plant.js";

export const MACHINE_WIDTH = 142;
const FITTING_WIDTH = 22;
const SHORTEST_PIPE = 18;

/**
 * Gives `nodes` by name with { x, lane, elevation }, `edges` with { id, element, from, to, lane,
 * reversed } and the `width` and `lanes` taken. It is wider than `room` only where it must be.
 */
export function layOut(plant, room) {
  const { nodes, edges } = graph(plant);
  const order = downstreamOrder(plant, nodes, edges);
  findElevations(plant, order, edges);
  // Widths go by the cube root of the length, or branches would vanish beside a tunnel.
  let [least, most] = [0, room];
  for (let i = 0; i < 30; i++) {
    const scale = (least + most) / 2;
    if (place(plant, order, scale) > room) most = scale;
    else least = scale;
  }
  const width = place(plant, order, least);
  return { nodes, edges, width, lanes: assignLanes(order) };
}

/** Where a position along a pipe falls. */
export function xOnPipe(edge, position) {
  const share = position / edge.element.sizes.length;
  return edge.from.x + (edge.reversed ? 1 - share : share) * (edge.to.x - edge.from.x);
}

export function positionAt(edge, x) {
  const share = Math.min(1, Math.max(0, (x - edge.from.x) / (edge.to.x - edge.from.x)));
  return (edge.reversed ? 1 - share : share) * edge.element.sizes.length;
}

export const isMachine = (edge) => MACHINES.includes(edge.element.type);

function graph(plant) {
  const nodes = new Map();
  const node = (name) => nodes.get(name) ?? nodes.set(name, { name, ins: [], outs: [] }).get(name);
  const edges = [];
  for (const [id, element] of Object.entries(plant.elements)) {
    const [from, to] = element.nodes.map(node);
    const discharges = !to && ["pelton", "valve", "relief_valve"].includes(element.type);
    const air =
      discharges &&
      Object.assign(node(`${id} to air`), { air: true, elevation: element.sizes.elevation });
    if (to || air) edges.push({ id, element, from, to: to ?? air, rank: edges.length });
  }
  return { nodes, edges };
}

/** Sorts the nodes by the voltage they would have if headwater were at 0 and tailwater at 1. */
function downstreamOrder(plant, nodes, edges) {
  const list = [...nodes.values()];
  list.forEach((node, i) => (node.index = i));
  const rows = list.map(() => new Float64Array(list.length + 1));
  const tie = ({ index }, conductance, voltage) => {
    rows[index][index] += conductance;
    rows[index][list.length] += conductance * voltage;
  };
  for (const { from, to } of edges) {
    for (const [a, b] of [
      [from.index, to.index],
      [to.index, from.index],
    ]) {
      rows[a][a] += 1;
      rows[a][b] -= 1;
    }
  }
  // A slight leak everywhere makes a dead end point away from its junction.
  list.forEach((node) => tie(node, 1e-6, 1));
  for (const [node, isHeadwater] of boundaries(plant, nodes)) tie(node, 1e3, isHeadwater ? 0 : 1);
  const voltage = solve(rows);
  list.sort(
    (a, b) => !!a.air - !!b.air || voltage[a.index] - voltage[b.index] || a.index - b.index,
  );
  list.forEach((node, i) => (node.index = i));
  for (const edge of edges) {
    edge.reversed = edge.from.index > edge.to.index;
    if (edge.reversed) [edge.from, edge.to] = [edge.to, edge.from];
    edge.from.outs.push(edge);
    edge.to.ins.push(edge);
  }
  return list;
}

/** Lakes, basins and outlets, each with whether it lies in the upper half of the plant's fall. */
function boundaries(plant, nodes) {
  const waters = plant.all([...LAKES, "forebay", "gallery"]).map((id) => {
    const {
      nodes: [name],
      sizes,
    } = plant.elements[id];
    return [nodes.get(name), sizes.level ?? sizes.bottom];
  });
  const outlets = [...nodes.values()].filter((node) => node.air);
  const levels = [...waters.map(([, level]) => level), ...outlets.map((node) => node.elevation)];
  const middle = (Math.min(...levels) + Math.max(...levels)) / 2;
  const level = waters.every(([, other]) => other <= middle);
  return [
    ...waters.map(([node, height], i) => [node, level ? i === 0 : height > middle]),
    ...outlets.map((node) => [node, false]),
  ];
}

/** Gauss-Jordan on augmented rows, which need no pivoting: they are diagonally dominant. */
function solve(rows) {
  rows.forEach((pivot, i) => {
    for (const row of rows) {
      const factor = row === pivot ? 0 : row[i] / pivot[i];
      if (factor) for (let j = i; j < row.length; j++) row[j] -= factor * pivot[j];
    }
  });
  return rows.map((row, i) => row.at(-1) / row[i]);
}

function findElevations(plant, order, edges) {
  for (const { id, from, to, reversed } of edges.filter((edge) => edge.id in plant.pipes)) {
    const { elevation } = plant.pipes[id];
    from.elevation ??= elevation.at(reversed ? -1 : 0);
    to.elevation ??= elevation.at(reversed ? 0 : -1);
  }
  // A node between two fittings lies as high as the nearest pipe.
  for (let pass = 0; pass < order.length; pass++) {
    for (const { from, to } of edges) {
      to.elevation ??= from.elevation;
      from.elevation ??= to.elevation;
    }
  }
  const levels = plant.all([...LAKES, ...TANKS]).map((id) => plant.elements[id].sizes);
  const lowest = Math.min(...levels.map((sizes) => sizes.bottom ?? sizes.level));
  for (const node of order) node.elevation ??= lowest;
}

/** Sets every x, and gives the whole width. */
function place(plant, order, scale) {
  const width = (edge) =>
    edge.id in plant.pipes
      ? Math.max(SHORTEST_PIPE, scale * Math.cbrt(edge.element.sizes.length))
      : isMachine(edge)
        ? MACHINE_WIDTH
        : FITTING_WIDTH;
  const sweep = (column) => {
    for (const node of order) {
      node.afterMachine = node.ins.some((edge) => isMachine(edge) || edge.from.afterMachine);
      const inColumn = !node.afterMachine && node.outs.length === 1 && isMachine(node.outs[0]);
      node.x = Math.max(
        inColumn ? column : 0,
        ...node.ins.map((edge) => edge.from.x + width(edge)),
      );
    }
  };
  // The machines stand in one column, where no branch's connection runs through them.
  sweep(0);
  sweep(
    Math.max(
      0,
      ...order
        .filter((node) => !node.afterMachine && node.outs.some(isMachine))
        .map((node) => node.x),
    ),
  );
  // Side branches end at their junction, and valves keep to what follows them.
  for (const node of order) node.onSide = node.ins.every((edge) => edge.from.onSide);
  for (const node of [...order].reverse()) {
    const follows = node.outs.every((edge) => !(edge.id in plant.pipes));
    if (node.outs.length && (node.onSide || follows)) {
      node.x = Math.min(...node.outs.map((edge) => edge.to.x - width(edge)));
    }
  }
  const left = Math.min(...order.map((node) => node.x));
  for (const node of order) node.x -= left;
  return Math.max(...order.map((node) => node.x));
}

/** Follows each branch to its end in one lane, in the order of the machines that it feeds. */
function assignLanes(order) {
  for (const node of [...order].reverse()) {
    for (const edge of node.outs) edge.leadsTo = isMachine(edge) ? edge.rank : edge.to.leadsTo;
    node.outs.sort((a, b) => a.leadsTo - b.leadsTo || a.rank - b.rank);
    node.leadsTo = node.outs[0]?.leadsTo ?? Number.MAX_SAFE_INTEGER;
  }
  const taken = [];
  function branch(first, below) {
    const path = [first];
    for (let end = first.to; end.lane == null && end.outs.length; end = path.at(-1).to)
      path.push(end.outs[0]);
    const [left, right] = [first.from.x, path.at(-1).to.x];
    let lane = below;
    while (taken[lane]?.some(([a, b]) => a <= right && left <= b)) lane++;
    (taken[lane] ??= []).push([left, right]);
    for (const edge of path) {
      edge.lane = lane;
      edge.from.lane ??= lane;
      edge.to.lane ??= lane;
    }
    // The last fork first, so that branches do not cross.
    for (const { from } of path.reverse().filter((edge) => edge.from.lane === lane)) {
      for (const edge of from.outs) if (edge.lane == null) branch(edge, lane + 1);
    }
  }
  const sources = order.filter((node) => !node.ins.length).sort((a, b) => a.x - b.x);
  for (const node of sources) {
    if (node.outs.length) branch(node.outs[0], 0);
    else node.lane = 0;
  }
  return Math.max(1, taken.length);
}
