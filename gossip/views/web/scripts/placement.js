// Fits a film's layout into a box of pixels, with room for every node.

import { clamp, extent } from "./numbers.js";

const MOST_NODES_TO_SEPARATE = 150;
const MOST_STRETCH = 1.5;

export function placeNodes(film, width, height, unit) {
  const n = film.points.length;
  const radius = clamp(0.19 * Math.sqrt((width * height) / n), 1.5, 1.8 * unit);
  const margin = radius + 1.2 * unit; // room for a name
  const room = [width - 2 * margin, height - 2 * margin];
  let points = film.points;
  let spans = [0, 1].map((axis) => extent([points.map((point) => point[axis])])[1]);
  if (spans[0] > 2 * spans[1] && room[1] > 1.3 * room[0]) {
    [points, spans] = [points.map(([x, y]) => [y, x]), spans.toReversed()];
  }
  const fits = spans.map((span, axis) => (span > 1e-3 ? room[axis] / span : Infinity));
  const scales = fits.map((fit) => Math.min(fit, MOST_STRETCH * Math.min(...fits), 1e4));
  const spots = points.map(([x, y]) => [
    width / 2 + (x - spans[0] / 2) * scales[0],
    height / 2 - (y - spans[1] / 2) * scales[1],
  ]);
  if (n <= MOST_NODES_TO_SEPARATE) separate(spots, 2.7 * radius, margin, [width, height]);
  return { spots, radius, sides: freeSides(film, spots) };
}

function separate(spots, least, margin, box) {
  for (let round = 0; round < 40; round++) {
    for (const [i, a] of spots.entries()) {
      for (const b of spots.slice(0, i)) {
        const apart = [a[0] - b[0] || 0.01, a[1] - b[1]];
        const push = Math.max(0, least / Math.hypot(...apart) - 1) / 4;
        for (const axis of push ? [0, 1] : []) {
          a[axis] = clamp(a[axis] + push * apart[axis], margin, box[axis] - margin);
          b[axis] = clamp(b[axis] - push * apart[axis], margin, box[axis] - margin);
        }
      }
    }
  }
}

/** For each node, the direction of the widest gap between its edges: where its name goes. */
function freeSides(film, spots) {
  const angles = spots.map(() => []);
  for (const [i, j] of film.edges) {
    const angle = Math.atan2(spots[j][1] - spots[i][1], spots[j][0] - spots[i][0]);
    angles[i].push(angle);
    angles[j].push(angle > 0 ? angle - Math.PI : angle + Math.PI);
  }
  return angles.map((around) => {
    around.sort((a, b) => a - b);
    let [widest, middle] = [0, -Math.PI / 2];
    for (const [k, angle] of around.entries()) {
      const gap = (around[k + 1] ?? around[0] + 2 * Math.PI) - angle;
      if (gap > widest + 0.01) [widest, middle] = [gap, angle + gap / 2];
    }
    return [Math.cos(middle), Math.sin(middle)];
  });
}
