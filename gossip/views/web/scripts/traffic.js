// What travels along edges: messages, and the net flows that they have built up.

import { shape } from "./dom.js";
import { INSTANT } from "./film.js";
import { clamp } from "./numbers.js";

const MOST_ARROWS = 200;
const MOST_MESSAGES = 300;

/** A path of straight lines between pairs of nodes. */
export const linesBetween = (pairs, spots) =>
  pairs.map(([i, j]) => `M${spots[i]}L${spots[j]}`).join("");

export function flowArrows(film, frame, { spots, radius }) {
  const size = clamp(radius, 5, 24);
  return [...film.flows[frame].entries()]
    .filter(([, flow]) => Math.abs(flow) > 0.01 * film.widestFlow)
    .sort((a, b) => Math.abs(b[1]) - Math.abs(a[1]))
    .slice(0, MOST_ARROWS)
    .map(([edge, flow]) => {
      const ends = film.edges[edge].map((node) => spots[node]);
      const [from, to] = flow > 0 ? ends : ends.toReversed();
      const share = Math.min(1, Math.abs(flow) / film.widestFlow);
      const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
      const head = Math.min(size * (0.16 + 0.36 * Math.sqrt(share)), length / 5);
      const turn = (180 / Math.PI) * Math.atan2(to[1] - from[1], to[0] - from[0]);
      const half = 0.14 * size * share;
      return shape("path", {
        class: "flow",
        d:
          `M${-length / 2},${-half}h${length}v${2 * half}h${-length}z` +
          `M${1.2 * head},0L${-head},${head}V${-head}z`,
        "stroke-width": 0.5,
        opacity: 0.45 + 0.5 * share,
        transform: `translate(${between(from, to, 0.5)}) rotate(${turn})`,
      });
    });
}

/** The messages at `phase`, from 0 at the frame before to 1 at this one. */
export function messageMarks(film, frame, phase, flights, { spots, radius }) {
  const now = film.time[frame - 1] + phase * (film.time[frame] - film.time[frame - 1]);
  // Messages that take no time are shown one after another, in the order that caused them.
  const waves = 1 + flights.reduce((most, flight) => Math.max(most, flight.wave), 0);
  const size = clamp(0.33 * radius, 3.5, 9);
  return flights.slice(0, MOST_MESSAGES).flatMap((flight) => {
    const duration = flight.end - flight.start;
    const share = duration
      ? (now + INSTANT - flight.start) / duration
      : phase * waves - flight.wave;
    if (share <= 0 || (share >= 1 && !flight.isLost)) return [];
    const way = Math.min(share, 1) * (flight.isLost && !duration ? 0.5 : 1);
    const [from, to] = [spots[flight.source], spots[flight.sink]];
    // From rim to rim, so that no node hides it.
    const rim = Math.min(0.4, radius / Math.hypot(to[0] - from[0], to[1] - from[1]));
    const [x, y] = between(from, to, rim + way * (1 - 2 * rim));
    if (share < 1) return shape("circle", { class: "message", cx: x, cy: y, r: size });
    const d = `M${x - size},${y - size}l${2 * size},${2 * size}m0,${-2 * size}L${x - size},${y + size}`;
    return shape("path", { class: "lost", d });
  });
}

const between = (from, to, share) => from.map((start, k) => start + share * (to[k] - start));
