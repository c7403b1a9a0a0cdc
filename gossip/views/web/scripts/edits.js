// Changes to the lab's set-up. Each returns the fields that change; lab/set_up.py applies them.

const joins =
  ([i, j]) =>
  (edge) =>
    edge.includes(i) && edge.includes(j);
const without = (edges, pair) => edges.filter((edge) => !joins(pair)(edge));

export const hasEdge = (edges, pair) => edges.some(joins(pair));

export const UNEDITED = { values: {}, crashes: {}, added: [], cut: [] };

export function addEdge({ added, cut }, pair) {
  return hasEdge(cut, pair) ? { cut: without(cut, pair) } : { added: [...added, pair] };
}

export function cutEdge({ added, cut }, pair) {
  return hasEdge(added, pair) ? { added: without(added, pair) } : { cut: [...cut, pair] };
}

/** Crashes a node at `time`, or takes back its crash. */
export function toggleCrash({ crashes }, node, time) {
  const { [node]: earlier, ...others } = crashes;
  return { crashes: earlier === undefined ? { ...others, [node]: time } : others };
}
