// What follows from the reader's answers, by the rules of stochbn/graphs/orientation.py.
// An arrow is [tail, head], by the nodes' positions. An answer is { arrow } or { exogenous: node }.

const keyOf = ([tail, head]) => tail * data.nodes.length + head;
const flipped = ([tail, head]) => [head, tail];
const arrowText = ([tail, head]) => `${data.nodes[tail].name} → ${data.nodes[head].name}`;
const keptEdges = data.edges.filter((edge) => edge.kept);
const keptWays = keptEdges.flatMap(({ source, target }) => [[source, target], [target, source]]);
const neighbours = data.nodes.map(() => new Set());
for (const { source, target } of keptEdges) {
  neighbours[source].add(target);
  neighbours[target].add(source);
}
const chains = new Map(data.settling?.chains.map(([a, b, onward]) => [keyOf([a, b]), onward]));
const barred = new Set(data.settling?.barred.map(keyOf));
const wasExogenous = new Set(data.settling?.call.exogenous);

// A set of arrows, each with its reason: "given" by the constraints, "data", "stated" or "follows".
class Arrows {
  reasons = new Map();
  // What could not hold. A `logical` conflict is among statements; any other is with the data.
  conflicts = [];

  reason = (arrow) => this.reasons.get(keyOf(arrow));
  isOpen = (arrow) => !this.reason(arrow) && !this.reason(flipped(arrow));

  // The nodes of a directed path, or null.
  path(start, end) {
    const before = new Map([[start, null]]);
    for (const node of before.keys()) {
      if (node === end) break;
      for (const next of neighbours[node]) {
        if (!before.has(next) && this.reason([node, next])) before.set(next, node);
      }
    }
    if (!before.has(end)) return null;
    const nodes = [];
    for (let node = end; node !== null; node = before.get(node)) nodes.unshift(node);
    return nodes;
  }

  // Add an arrow unless it is there or would close a cycle; tell whether it was added.
  add(arrow, reason, because = "") {
    if (this.reason(arrow)) return false;
    const back = this.path(arrow[1], arrow[0]);
    if (back === null) {
      this.reasons.set(keyOf(arrow), reason);
      return true;
    }
    const against = back.map((node) => data.nodes[node].name).join(" → ");
    const texts = {
      stated: `${arrowText(arrow)} contradicts ${against}`,
      data: `the data point ${arrowText(arrow)}`,
      follows: `${because} implies ${arrowText(arrow)}, which contradicts ${against}`,
    };
    this.conflicts.push({ logical: reason === "stated", text: texts[reason] });
    return false;
  }

  // The arrows that the two local rules draw from one.
  implied([tail, head], holds = (arrow) => this.reason(arrow)) {
    const shared = [...neighbours[tail]].filter((node) => neighbours[head].has(node));
    return [
      ...(chains.get(keyOf([tail, head])) ?? []).map((node) => [head, node]),
      ...shared.filter((node) => holds([head, node])).map((node) => [tail, node]),
      ...shared.filter((node) => holds([node, tail])).map((node) => [node, head]),
    ];
  }

  // How many other open links an arrow would settle.
  gain(arrow) {
    const found = new Map([[keyOf(arrow), arrow]]);
    const holds = (other) => found.has(keyOf(other)) || this.reason(other);
    for (const known of found.values()) {
      for (const next of this.implied(known, holds)) {
        if (!holds(next) && !holds(flipped(next))) found.set(keyOf(next), next);
      }
    }
    return found.size - 1;
  }
}

// The arrows that some answers state. Two exogenous nodes may cause each other.
function statedArrows(answers) {
  const marked = answers.flatMap((answer) => answer.exogenous ?? []);
  const isExogenous = (node) => marked.includes(node) || wasExogenous.has(node);
  const leaving = (node) =>
    [...neighbours[node]]
      .filter((other) => !isExogenous(other) && !data.nodes[other].past)
      .map((other) => [node, other]);
  return answers.flatMap((answer) => (answer.arrow ? [answer.arrow] : leaving(answer.exogenous)));
}

// All arrows, given some answers: statements come first, then the data, then what follows.
function orient(answers) {
  const arrows = new Arrows();
  const decided = keptEdges.filter((edge) => edge.decided).map((e) => [e.source, e.target]);
  for (const arrow of decided.filter((arrow) => barred.has(keyOf(flipped(arrow))))) {
    arrows.reasons.set(keyOf(arrow), "given");
  }
  const fresh = statedArrows(answers).filter((arrow) => arrows.add(arrow, "stated"));
  for (const arrow of decided) arrows.add(arrow, "data");
  for (let waiting = fresh; waiting.length; waiting = closePaths(arrows)) {
    for (const arrow of waiting) {
      for (const next of arrows.implied(arrow)) {
        if (arrows.add(next, "follows", arrowText(arrow))) waiting.push(next);
      }
    }
  }
  return arrows;
}

// Point each open link along a path between its ends that has a new arrow; return those links.
function closePaths(arrows) {
  const isNew = (arrow) => ["stated", "follows"].includes(arrows.reason(arrow));
  return keptWays.filter((way) => {
    const path = arrows.isOpen(way) ? arrows.path(...way) : null;
    const passesNew = path?.slice(1).some((node, at) => isNew([path[at], node]));
    return passesNew && arrows.add(way, "follows");
  });
}
