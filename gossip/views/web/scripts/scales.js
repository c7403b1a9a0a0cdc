// Axes. Each maps a number to a share of its length, and offers ticks for the room that it has.

import { count, figure, power, resolved } from "./numbers.js";

export function linearScale(low, high, name = (tick) => resolved(tick, high - low)) {
  return {
    share: (value) => (value - low) / (high - low),
    value: (share) => low + share * (high - low),
    ticks(most) {
      const rough = (high - low) / most;
      const decade = 10 ** Math.floor(Math.log10(rough));
      const gap = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
      const first = Math.ceil(low / gap);
      const length = Math.floor(high / gap) - first + 1;
      return Array.from({ length }, (_, k) => (first + k) * gap).map((t) => [t, name(t)]);
    },
  };
}

/** With a little air at both ends, and some height even if all values are the same. */
export function valueScale([low, high]) {
  if (!(low <= high)) return linearScale(0, 1);
  const air = 0.05 * (high - low) || 0.1 * Math.abs(high) || 1;
  return linearScale(low - air, high + air);
}

export function logScale([least, most]) {
  const [low, high] = least > 0 && least <= most ? [least, most].map(Math.log10) : [-1, 0];
  const exponents = linearScale(Math.min(low, high - 1) - 0.3, high + 0.3);
  return {
    share: (value) => exponents.share(Math.log10(value)),
    ticks: (room) =>
      exponents
        .ticks(room)
        .filter(([exponent]) => Math.abs(exponent - Math.round(exponent)) < 1e-9)
        .map(([exponent]) => [10 ** exponent, power(Math.round(exponent))]),
  };
}

export function stepScale(last, isStretched) {
  if (!isStretched || last < 60) {
    const scale = linearScale(0, Math.max(last, 1), stepName);
    return { ...scale, name: "step", ticks: (most) => scale.ticks(Math.min(most, last || 1)) };
  }
  const end = Math.log1p(last / 3);
  return {
    name: "step (log scale)",
    share: (step) => Math.log1p(step / 3) / end,
    value: (share) => 3 * Math.expm1(share * end),
    ticks(most) {
      const decades = Math.floor(Math.log10(last));
      const every = Math.ceil(decades / most);
      const steps = Array.from({ length: decades / every }, (_, k) => 10 ** ((k + 1) * every));
      return [0, ...steps].map((step) => [step, stepName(step)]);
    },
  };
}

function stepName(step) {
  if (step >= 1e6) return `${figure(step / 1e6)}M`;
  return step >= 1e4 ? `${figure(step / 1e3)}k` : count(step);
}
