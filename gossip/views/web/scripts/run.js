// One film's card: its rate, its readings, its network and its story.

import { bold, byId, element } from "./dom.js";
import { frameAt, weightOf } from "./film.js";
import { accountOf } from "./inspector.js";
import { NetworkView } from "./network.js";
import { count, figure, resolved } from "./numbers.js";
import { storyOf } from "./story.js";

export class RunCard {
  constructor(film, films, listener) {
    this.film = film;
    this.root = byId("run").content.firstElementChild.cloneNode(true);
    const find = (selector) => this.root.querySelector(selector);
    this.find = find;
    find(".badge").dataset.series = film.series;
    find(".badge").textContent = films.length > 1 ? film.letter : "";
    find(".title").textContent = film.title;
    find(".theory").append(...sizeOf(film, films), ...theoryOf(film));
    find(".for-flows").hidden = !film.hasFlows;
    find(".for-faults").hidden = film.isIdeal;
    if (film.weights) find(".sum-name").textContent = "weighted sum";
    this.network = new NetworkView(find(".network"), film, listener);
    this.observer = this.network.observer;
  }

  show(mark, selected, phase) {
    const { film, find } = this;
    const frame = frameAt(film, mark);
    // A film that has no frame of its own here stands still.
    const still = frame === film.last ? Infinity : 1;
    this.network.show(frame, film.marks[frame] === mark ? phase : still, selected);
    if (frame === this.frame && selected === this.selected) return;
    [this.frame, this.selected] = [frame, selected];
    const live = film.live[frame];
    const sum = film.x[frame].reduce((s, x, i) => s + (live[i] ? x * weightOf(film, i) : 0), 0);
    const readings = {
      step: count(film.step[frame]),
      time: figure(film.time[frame]),
      messages: count(film.messages[frame]),
      sum: resolved(Math.abs(sum) < 1e-12 * film.spread ? 0 : sum, film.spread),
      error: figure(film.error[frame], 3),
    };
    for (const [name, text] of Object.entries(readings)) {
      find(`[data-reading="${name}"]`).textContent = text;
    }
    find(".story").replaceChildren(...storyOf(film, frame));
    find(".inspector").replaceChildren(...accountOf(film, frame, selected));
  }
}

/** Beside other films there is less room, and only what tells their networks apart is said. */
function sizeOf(film, films) {
  if (films.length === 1) return [element("span", {}, `${film.network}, ${film.size}`)];
  const isShared = films.every(({ network }) => network === film.network);
  return isShared ? [] : [element("span", {}, `${film.network}, m = ${film.edges.length}`)];
}

function theoryOf(film) {
  const fact = (name, text, title) => element("span", { title }, `${name} = `, bold(text));
  const facts = [];
  const when = Object.keys(film.events).length ? ", of the whole network before any event" : "";
  if (film.lambda2 !== null) {
    facts.push(fact("λ₂", figure(film.lambda2), `The algebraic connectivity${when}`));
  }
  if (film.decay !== null) {
    const rho =
      film.decay > 1e-6 ? resolved(1 - film.decay, film.decay) : `1 − ${figure(film.decay)}`;
    const name = film.isGuaranteed ? "ρ" : film.isIdeal ? "reference ρ" : "ideal links’ ρ";
    facts.push(fact(name, rho, `The share of the error that a step leaves, on average${when}`));
  }
  return facts;
}
