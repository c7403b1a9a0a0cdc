// One frame in words, with its numbers: who met, what each held, and what moved.

import { bold } from "./dom.js";
import { flightsDuring, INSTANT } from "./film.js";
import { count, extent, figure, resolved } from "./numbers.js";

const MOST_TOLD = 4;
const KINDS = { settle: "reply", ask: "request", news: "message", heard: "broadcast" };
const ENDINGS = {
  converged: "The nodes agree.",
  "wrong-consensus": "The nodes agree, but not on the true average.",
  stalled: "The error has stopped falling.",
  diverged: "The values grow without bound.",
  "cut short": "The lab stops here, to answer quickly. The scenario runs to the end.",
};

/** Strings and elements, to be appended. */
export function storyOf(film, frame) {
  const parts = film.events[frame] ? [bold(film.events[frame])] : [];
  if (frame === 0) {
    parts.push("Each node holds its private value. Press Play or →, or select a node.");
  } else if (frame < film.opening) {
    parts.push(...moment(film, frame));
  } else if (!parts.length && frame < film.last) {
    const [from, to] = [film.step[frame - 1] + 1, film.step[frame]];
    parts.push(
      bold(from < to ? `Steps ${count(from)} to ${count(to)}.` : `Step ${count(to)}.`),
      `Single steps are kept up to step ${count(film.step[film.opening - 1])}.`,
    );
  }
  if (frame === film.last) parts.push(bold(ending(film)));
  return parts.flatMap((part) => [part, " "]);
}

function ending(film) {
  const said = ENDINGS[film.status] ?? "The run has reached its limit.";
  const [low, high] = extent([film.x[film.last].filter((_, node) => film.live[film.last][node])]);
  if (!(low <= high)) return said;
  const isSplit = film.status === "converged" && high - low > 0.1 * film.spread;
  const [from, to] = [low, high].map((value) => resolved(value, film.spread));
  const values = from === to ? `All hold ${from}.` : `Values lie between ${from} and ${to}.`;
  return `${isSplit ? "The run has converged." : said} ${values}`;
}

function moment(film, frame) {
  const name = (node) => film.labels[node];
  const ended = flightsDuring(film, frame).filter(({ end }) => end <= film.time[frame] + INSTANT);
  const [lost, arrived] = [1, 0].map((isLost) => ended.filter((f) => f.isLost === isLost));
  const latest = arrived.filter(({ end }) => end >= film.time[frame] - INSTANT);
  const [before, after] = [film.x[frame - 1], film.x[frame]];
  const involved = new Set(latest.flatMap(({ source, sink }) => [source, sink]));
  const changed = [...after.keys()].filter((node) => after[node] !== before[node]);
  const told = [...involved].filter((node) => film.isIdeal || after[node] !== before[node]);
  const others = changed.filter((node) => !involved.has(node));
  const held = (node) => {
    const shown = (value) => resolved(value, after[node] - before[node]);
    const change = `held ${shown(before[node])} and now holds ${shown(after[node])}`;
    return `${name(node)} ${after[node] === before[node] ? `keeps ${shown(after[node])}` : change}`;
  };
  const moved = film.edges.flatMap(([i, j], edge) => {
    const amount = film.flows[frame][edge] - film.flows[frame - 1][edge];
    const [from, to] = amount > 0 ? [i, j] : [j, i];
    return amount ? `${figure(Math.abs(amount))} flows from ${name(from)} to ${name(to)}` : [];
  });
  const losses = lost.map(
    (f) => `the ${KINDS[f.kind] ?? f.kind} from ${name(f.source)} to ${name(f.sink)} is lost`,
  );
  const sentences = [
    sentence([...told, ...others].map(held), "Node "),
    film.events[frame] ? "" : sentence(moved),
  ];
  return [
    ...(latest.length ? [bold(meeting(latest, name))] : []),
    ...(lost.length ? [bold(sentence(losses))] : []),
    ...sentences.filter(Boolean),
  ];
}

function meeting(flights, name) {
  const starters = new Set(flights.filter(({ wave }) => wave === 0).map(({ source }) => source));
  if (starters.size > 1) return `${starters.size} nodes speak at once.`;
  const first = flights[0].source;
  const others = [...new Set(flights.map(({ sink }) => sink))].filter((node) => node !== first);
  const isAnswered = flights.some(({ sink }) => sink === first);
  const whom = listed(others.map(name), ", ", " and ");
  if (isAnswered) return `Node ${name(first)} meets ${whom}.`;
  return `Node ${name(first)}’s ${KINDS[flights[0].kind] ?? flights[0].kind} reaches ${whom}.`;
}

function sentence(clauses, opening = "") {
  if (!clauses.length) return "";
  const text = `${opening}${listed(clauses, "; ", "; ")}.`;
  return text[0].toUpperCase() + text.slice(1);
}

function listed(items, comma, last) {
  const shown = items.slice(0, MOST_TOLD);
  if (items.length > MOST_TOLD)
    return `${shown.join(comma)}${comma}and ${items.length - MOST_TOLD} more`;
  return shown.length > 1 ? shown.slice(0, -1).join(comma) + last + shown.at(-1) : shown.join("");
}
