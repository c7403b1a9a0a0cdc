// A film, unpacked from what replay/encoding.py writes. Nothing is simulated in the browser.

import { extent } from "./numbers.js";

export function unpack(data, series) {
  const film = { ...data, series, letter: String.fromCharCode(65 + series) };
  for (const [name, column] of Object.entries(data.columns)) film[name] = column.map(orNaN);
  for (const [name, changes] of Object.entries(data.tracks)) film[name] = states(changes);
  film.flights = data.flights.map(
    ([source, sink, kind, frame, wave, start, end, isLost], number) => {
      return { number, source, sink, kind: data.kinds[kind], frame, wave, start, end, isLost };
    },
  );
  film.targets ??= film.target.map((target) => film.labels.map(() => target));
  film.last = film.step.length - 1;
  film.range = extent(new Set(film.private));
  film.spread = film.range[1] - film.range[0] || 1;
  film.widestFlow = extent([extent(new Set(film.flows)).map(Math.abs)])[1] || 1;
  return film;
}

/** The nodes that should agree, in groups that can reach each other, each with its target. */
export function partsAt(film, frame) {
  const isCounted = (node) => film.live[frame][node] && !film.mark?.nodes.includes(node);
  const live = [...film.labels.keys()].filter(isCounted);
  const groups = Map.groupBy(live, (node) => film.parts[frame][node]);
  return [...groups.values()].map((nodes) => ({ nodes, target: film.targets[frame][nodes[0]] }));
}

export const weightOf = (film, node) => film.weights?.[node] ?? 1;

/** The messages that are sent, or are on their way, between the frame before and this one. */
export function flightsDuring(film, frame) {
  if (frame === 0 || frame >= film.opening) return [];
  const from = film.time[frame - 1] + INSTANT;
  // One that took no time, and came before this frame's moment, has changed nothing.
  const isIdle = (f) => !f.isLost && f.start === f.end && f.end < film.time[frame] - INSTANT;
  const isDuring = (f) => f.frame === frame || (f.frame < frame && f.end > from);
  return film.flights.filter((flight) => isDuring(flight) && !isIdle(flight));
}

/** Those of `flights` that arrive at the moment of this frame. */
export const arrivalsAt = (film, frame, flights) =>
  flights.filter(({ isLost, end }) => !isLost && Math.abs(end - film.time[frame]) <= INSTANT);

/** Messages' times are rounded to this. */
export const INSTANT = 1e-6;

const orNaN = (value) => value ?? Number.NaN;

function states(changes) {
  let state = new Float64Array(0);
  return changes.map((change) => {
    if (!change) return state;
    const [places, numbers] = change;
    state = Float64Array.from(places ? state : numbers, orNaN);
    for (const [k, place] of (places ?? []).entries()) state[place] = orNaN(numbers[k]);
    return state;
  });
}
