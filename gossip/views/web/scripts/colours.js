// The colour of a value: blue below the true average, pale at it, and orange above.

import { clamp } from "./numbers.js";

/** From −1 to 1. */
export function offsetOf(film, frame, value) {
  const average = film.average[frame];
  const reach = Math.max(film.range[1] - average, average - film.range[0]);
  return clamp((value - average) / reach, -1, 1) || 0;
}

export function tint(offset, centre = "var(--level)") {
  // The power keeps small differences visible late in a run.
  const share = Math.round(100 * Math.abs(offset) ** 0.6);
  return `color-mix(in oklab, var(${offset < 0 ? "--below" : "--above"}) ${share}%, ${centre})`;
}
