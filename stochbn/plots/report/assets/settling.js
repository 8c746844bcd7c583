// Settling directions: the questions, the reader's answers, and undoing them.

const MOST_QUESTIONS = 12; // that are listed at once
const answers = [];
let settled = null; // the Arrows that follow from the answers

const edgeOf = ([a, b]) => data.nodes[a].edges.find((edge) => edge.ends.includes(data.nodes[b]));
const openLinks = () => keptEdges.filter((edge) => edge.arrow === 0);

// The undecided links, led by those whose two answers settle most others.
function questions() {
  const open = data.settling.questions.filter((link) => settled.isOpen(link)).map(edgeOf);
  const ranked = (open.length ? open : openLinks().slice(0, MOST_QUESTIONS)).map((edge) => {
    const way = [edge.source, edge.target];
    const gains = [settled.gain(way), settled.gain(flipped(way))];
    return { edge, gains, total: sum(gains), least: Math.min(...gains) };
  });
  return ranked.sort((a, b) => b.total - a.total || b.least - a.least);
}

function say(text, refused = false, ...extras) {
  byId("ask").hidden = false;
  byId("outcome-of-answer").replaceChildren(text, " ", ...extras);
  byId("outcome-of-answer").classList.toggle("refused", refused);
}

const answerText = ({ arrow, exogenous }) =>
  arrow ? arrowText(arrow) : `${data.nodes[exogenous].name} is exogenous`;

// Take an answer, unless it contradicts others. Against the data alone, the reader may `insist`.
function answer(given, insist = false) {
  const known = new Set(settled.conflicts.map((conflict) => conflict.text));
  const fresh = orient([...answers, given]).conflicts.filter(({ text }) => !known.has(text));
  const conflict = fresh.find(({ logical }) => logical) ?? (insist ? null : fresh[0]);
  if (conflict) {
    const way = conflict.logical ? [] : [button("State it anyway", () => answer(given, true))];
    const ground = conflict.logical ? "" : ", given the independences in the data";
    return say(`Refused “${answerText(given)}”: ${conflict.text}${ground}.`, true, ...way);
  }
  const before = openLinks().length;
  answers.push(given);
  showSettled();
  const gained = counted(Math.max(before - openLinks().length, 0), "link");
  say(`${answerText(given)}. That settled ${gained}, and leaves ${openLinks().length} undecided.`);
}

function undo() {
  if (answers.length === 0) return;
  const text = answerText(answers.pop());
  showSettled();
  say(`Took back “${text}”.`);
}

function point(edge, sign) {
  const arrow = sign > 0 ? [edge.source, edge.target] : [edge.target, edge.source];
  if (edge.kept && !["stated", "given"].includes(settled.reason(arrow))) answer({ arrow });
}

function markExogenous(node) {
  const exogenous = data.nodes.indexOf(node);
  if (!node.marked && !node.past && !wasExogenous.has(exogenous)) answer({ exogenous });
}

function directionButtons(edge, gains = []) {
  return [1, -1].map((sign, at) => {
    const text = `${edge.from} ${symbolOf(sign)} ${edge.to}`;
    const choice = button(text, () => point(edge, sign), { "aria-pressed": edge.arrow === sign });
    if (gains[at]) choice.append(html("small", {}, ` settles ${gains[at]} more`));
    return choice;
  });
}

function edgeControls(edge) {
  if (!edge.kept || settled.reason([edge.source, edge.target]) === "given") return [];
  const reasons = {
    stated: "You stated this.",
    follows: "This follows from your answers if no cause is hidden. Confirm or reverse it.",
  };
  const note = reasons[edge.reason] ?? "If you know the direction, state it (keys → and ←).";
  const choices = html("p", { class: "choices" }, ...directionButtons(edge));
  return [choices, html("p", { class: "note" }, note)];
}

function nodeControls(node) {
  if (node.past) return [];
  if (node.marked || wasExogenous.has(data.nodes.indexOf(node))) {
    return [html("p", { class: "note" }, "Exogenous: only another such node can cause it.")];
  }
  const mark = button("Mark as exogenous", () => markExogenous(node), { title: "Key: X" });
  return [html("p", { class: "choices" }, mark)];
}

function showQuestions() {
  const ranked = questions().slice(0, MOST_QUESTIONS);
  const choices = ({ edge, gains }) => directionButtons(edge, gains);
  const items = ranked.map((question) => html("li", { class: "choices" }, ...choices(question)));
  byId("questions").replaceChildren(...items);
  byId("no-questions").hidden = ranked.length > 0;
  const first = ranked.length ? ["Which way?", ...choices(ranked[0])] : ["No link is undecided."];
  const link = answers.length ? [html("a", { href: "#apply" }, "Apply your answers")] : [];
  byId("question").replaceChildren(...first, ...link);
  byId("ask").hidden &&= ranked.length === 0;
}

function showCommands() {
  const stated = knowledge(answers, settled, byId("with-implied").checked);
  byId("python").textContent = pythonCall(stated);
  byId("shell").textContent = shellCommand(stated);
}

function showSettled() {
  settled = orient(answers);
  for (const edge of keptEdges) {
    const way = [edge.source, edge.target];
    const [forward, backward] = [settled.reason(way), settled.reason(flipped(way))];
    edge.arrow = forward ? 1 : backward ? -1 : 0;
    edge.reason = [forward, backward].find((reason) => ["stated", "follows"].includes(reason));
    pointEdge(edge);
  }
  data.nodes.forEach((node, at) => (node.marked = answers.some((a) => a.exogenous === at)));
  byId("undo").disabled = answers.length === 0;
  byId("settled-key").hidden = answers.length === 0;
  showQuestions();
  showCommands();
  update({});
}

function chooseNext() {
  const edges = questions().map(({ edge }) => edge);
  if (edges.length) select({ edge: edges[(edges.indexOf(state.edge) + 1) % edges.length] });
}

function pressSettlingKey(event) {
  const typing = event.target.closest("input:not([type=checkbox]), #what-if, pre");
  const command = event.ctrlKey || event.metaKey;
  const actions = {
    n: chooseNext,
    u: undo,
    x: state.node && (() => markExogenous(state.node)),
    arrowright: state.edge && (() => point(state.edge, 1)),
    arrowleft: state.edge && (() => point(state.edge, -1)),
  };
  const action = (command ? { z: undo } : actions)[event.key.toLowerCase()];
  if (typing || event.altKey || !action) return;
  event.preventDefault();
  action();
}

// A file that is opened from disk may lack the clipboard; the text is then left selected.
function copy(id) {
  getSelection().selectAllChildren(byId(id));
  navigator.clipboard?.writeText(byId(id).textContent).catch(() => {});
}

if (data.settling) {
  byId("settling").hidden = false;
  byId("call-note").textContent = callNote();
  on("undo", "click", undo);
  on("with-implied", "change", showCommands);
  for (const id of ["python", "shell"]) on(`copy-${id}`, "click", () => copy(id));
  document.addEventListener("keydown", pressSettlingKey);
  showSettled();
}
