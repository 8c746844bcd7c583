// The Python call and the shell command that apply the reader's answers. Names come already
// written as literals of each language. A direction is stated by forbidding its reverse, so that
// the data still decide whether there is a link.

// The nodes to call exogenous, and the edges to forbid beyond what that and the first call do.
function knowledge(answers, arrows, withImplied) {
  const marked = answers.flatMap((answer) => answer.exogenous ?? []);
  const isExogenous = (node) => marked.includes(node) || wasExogenous.has(node);
  const keptOut = ([tail, head]) => isExogenous(head) && !isExogenous(tail);
  const reasons = withImplied ? ["stated", "follows"] : ["stated"];
  // An arrow out of an exogenous node is no longer given once its head is exogenous too.
  const lapsed = (arrow) => arrows.reason(arrow) === "given" && marked.includes(arrow[1]);
  const forbidden = keptWays
    .filter((arrow) => reasons.includes(arrows.reason(arrow)) || lapsed(arrow))
    .map(flipped)
    .filter((edge) => !keptOut(edge));
  if (data.settling.call.function === "discover") return { marked, forbidden };
  const inward = marked.flatMap((head) => data.nodes.map((_, tail) => [tail, head]));
  return { marked: [], forbidden: [...forbidden, ...inward.filter(keptOut)] }; // learn has no flag
}

function pythonCall({ marked, forbidden }) {
  const { call } = data.settling;
  const name = (node) => call.python[node];
  const lists = {
    exogenous: [...call.exogenous, ...marked].map(name),
    forbidden: [...call.forbidden, ...forbidden].map((edge) => `(${edge.map(name).join(", ")})`),
  };
  const added = Object.entries(lists)
    .filter(([, items]) => items.length)
    .map(([argument, items]) => `${argument}=[${items.join(", ")}]`);
  const lines = ["table", ...call.arguments, ...added].map((line) => `    ${line},\n`);
  return `net = stochbn.${call.function}(\n${lines.join("")})`;
}

function shellCommand({ marked, forbidden }) {
  const { call } = data.settling;
  const word = (nodes, joint) =>
    nodes.every((node) => call.bare[node])
      ? nodes.map((node) => call.bare[node]).join(joint)
      : `'[${nodes.map((node) => call.listed[node]).join(", ")}]'`;
  const earlier = call.fromShell ? { exogenous: [], forbidden: [] } : call;
  return [
    `stochbn ${call.function} ${call.words[0]}`,
    ...call.words.slice(1),
    ...[...earlier.exogenous, ...marked].map((node) => `--exogenous ${word([node])}`),
    ...[...earlier.forbidden, ...forbidden].map((edge) => `--forbid ${word(edge, ":")}`),
    "-o settled.json --report settled.html",
  ].join(" \\\n  ");
}

function callNote() {
  const { fromShell, objects, unspelled, complete } = data.settling.call;
  return [
    fromShell ? "Put your data frame in place of “table”." : "Put your data in place of the table.",
    objects.length ? `Pass the same ${objects.join(" and ")} as before.` : "",
    unspelled.length ? `The command lacks ${unspelled.join(" and ")}.` : "",
    complete ? "" : "This model does not record all its options, so add any that are missing.",
  ].join(" ");
}
