// A node's value as its private value plus its flows: one row of x = c + B⁻¹A'y.

import { bold } from "./dom.js";
import { weightOf } from "./film.js";
import { resolved } from "./numbers.js";

const MOST_TERMS = 8;
const NO_FLOWS = " This method has no dual weights.";

/** Strings and elements, to be appended. */
export function accountOf(film, frame, node) {
  if (node === null || node >= film.labels.length) return [];
  const shown = (value) => resolved(value, film.spread);
  const [value, own] = [film.x[frame][node], film.private[frame][node]];
  const name = `Node ${film.labels[node]}`;
  if (!film.live[frame][node]) return [bold(name), ` is down. Its private value is ${shown(own)}.`];
  const head = bold(`${name}: ${shown(value)}`);
  if (film.mark?.nodes.includes(node))
    return [head, `. It is ${film.mark.name}, and ${film.mark.meaning}.`];
  if (!film.hasFlows)
    return [head, `, from a private ${shown(own)}.`, film.hasMatrices ? "" : NO_FLOWS];

  const terms = film.edges
    .flatMap(([i, j], edge) => {
      const inflow = (film.flows[frame][edge] * (j === node ? 1 : -1)) / weightOf(film, node);
      if ((i !== node && j !== node) || !inflow) return [];
      return [[inflow, `${inflow > 0 ? "from" : "to"} ${film.labels[i + j - node]}`]];
    })
    .sort((a, b) => Math.abs(b[0]) - Math.abs(a[0]));
  const total = (some) => some.reduce((sum, [amount]) => sum + amount, 0);
  const unsettled = value - own - total(terms);
  const rest = terms.splice(MOST_TERMS);
  if (rest.length) terms.push([total(rest), `on ${rest.length} more edges`]);
  if (Math.abs(unsettled) > 1e-9 * film.spread + 1e-13 * Math.abs(value)) {
    terms.push([unsettled, film.isNoisy ? "noise, late or lost" : "late or lost"]);
  }
  const sum = terms.map(([a, words]) => ` ${a > 0 ? "+" : "−"} ${shown(Math.abs(a))} ${words}`);
  const weight = film.weights ? ` (flows divided by its weight, ${shown(film.weights[node])})` : "";
  return [head, ` = ${shown(own)} private${sum.join("")}${weight}`];
}
