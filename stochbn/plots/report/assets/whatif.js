// "What if": every node's distribution as bars, among the simulated rows that fit the evidence.

const TWO_SIGMA = 1.96;
const MOST_NAMED = 4; // of the nodes that the evidence moves
const LEAST_MOVE = 0.02; // the share of a node's rows that must change bars for it to be named
const ROOM = 3; // a bar of full length stands for this many even shares, or for the largest share
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

// The share of each bar, and the mean if there is one, among some rows.
function distribution(card, rows) {
  const counts = new Array(card.bars.length * card.codesPerBar).fill(0);
  for (const row of rows) counts[card.codes[row]]++;
  const shares = card.bars.map((_, bar) => {
    const own = counts.slice(bar * card.codesPerBar, (bar + 1) * card.codesPerBar);
    return sum(own) / (rows.length || 1);
  });
  const mean = card.means && sum(counts.map((n, code) => (n / rows.length) * card.means[code]));
  return { shares, mean };
}

function setEvidence(card, bars) {
  card.chosen = new Set(bars);
  showWhatIf();
}

// A click toggles one bar. With Shift, it takes all from the bar that was last toggled.
function choose(card, bar, extend) {
  if (!extend || card.anchor === null) card.anchor = bar;
  const [low, high] = [Math.min(bar, card.anchor), Math.max(bar, card.anchor)];
  const others = [...card.chosen].filter((other) => other !== bar);
  if (extend) setEvidence(card, [...card.bars.keys()].slice(low, high + 1));
  else setEvidence(card, card.chosen.has(bar) ? others : [...others, bar]);
}

function focusBar(card, bar) {
  card.options.forEach((option, index) => option.setAttribute("tabindex", index === bar ? 0 : -1));
  card.options[bar].focus();
}

function pressKey(card, bar, event) {
  const last = card.bars.length - 1;
  const moves = { ArrowUp: Math.max(bar - 1, 0), ArrowDown: Math.min(bar + 1, last) };
  const next = { ...moves, Home: 0, End: last }[event.key];
  if (next !== undefined) {
    focusBar(card, next);
    if (event.shiftKey && !card.chosen.has(bar)) card.anchor = bar;
    if (event.shiftKey) choose(card, next, true);
  } else if (event.key === " " || event.key === "Enter") choose(card, bar, event.shiftKey);
  else if (["Escape", "Delete", "Backspace"].includes(event.key)) setEvidence(card, []);
  else return;
  event.preventDefault();
}

function barOption(card, label, bar) {
  const option = html(
    "div",
    { class: "bar", role: "option", tabindex: bar === 0 ? 0 : -1 },
    html("span", { class: "level", title: label }, label),
    html("span", { class: "track" }, html("i", { class: "now" }), html("i", { class: "before" })),
    html("span", { class: "share" }),
    html("span", { class: "was" }),
  );
  option.addEventListener("click", (event) => {
    focusBar(card, bar);
    choose(card, bar, event.shiftKey);
  });
  option.addEventListener("keydown", (event) => pressKey(card, bar, event));
  return option;
}

function makeCard(coded, index) {
  const card = { ...coded, node: data.nodes[index], chosen: new Set(), anchor: null };
  const bytes = Uint8Array.from(atob(coded.codes), (letter) => letter.charCodeAt(0));
  card.codes = bytes.length > data.whatIf.rows ? new Uint16Array(bytes.buffer) : bytes;
  card.codesPerBar = coded.means ? coded.means.length / coded.bars.length : 1;
  card.before = distribution(card, everyRow);
  card.options = card.bars.map((label, bar) => barOption(card, label, bar));
  card.caption = html("p", { class: "note" });
  const list = { role: "listbox", "aria-multiselectable": true, "aria-label": card.node.name };
  const heading = html("h3", {}, card.node.name);
  const bars = html("div", list, ...card.options);
  card.element = html("div", { class: "belief" }, heading, card.caption, bars);
  return card;
}

function showCard(card, rows, conditioned) {
  const { before } = card;
  const now = conditioned ? distribution(card, rows) : before;
  const longest = Math.max(Math.min(ROOM / card.bars.length, 1), ...now.shares, ...before.shares);
  card.options.forEach((option, bar) => {
    const [, track, share, was] = option.children;
    track.children[0].style.width = `${(100 * now.shares[bar]) / longest}%`;
    track.children[1].style.width = `${(100 * before.shares[bar]) / longest}%`;
    share.textContent = rows.length ? percent(now.shares[bar]) : "–";
    was.textContent = conditioned ? percent(before.shares[bar]) : "";
    const earlier = conditioned ? `, ${was.textContent} without evidence` : "";
    option.setAttribute("aria-label", `${card.bars[bar]}: ${share.textContent}${earlier}`);
    option.setAttribute("aria-selected", card.chosen.has(bar));
  });
  const mean = (shown) => number(shown.mean, card.digits);
  const means = conditioned && rows.length ? `${mean(now)}, was ` : "";
  const levels = `${card.node.kind}${card.bars.length > 2 ? `, ${card.bars.length} levels` : ""}`;
  card.caption.textContent = card.means ? `mean ${means}${mean(before)}` : levels;
  card.shown = { shares: rows.length ? now.shares : null, longest };
  card.element.classList.toggle("given", card.chosen.size > 0);
  return movement(before.shares, now.shares, rows.length);
}

// The share of the rows that changed bars, beyond what sampling error explains.
function movement(before, now, count) {
  const noise = (share) => TWO_SIGMA * Math.sqrt((share * (1 - share)) / count);
  const moves = before.map((share, bar) => Math.abs(now[bar] - share) - noise(share));
  return sum(moves.filter((move) => move > 0)) / 2;
}

// The chosen bars in words, with neighbouring ranges joined: "10 to 30", "below 5 or 40 to 50".
function evidenceText(card) {
  const runs = [];
  for (const bar of [...card.chosen].sort((a, b) => a - b)) {
    if (card.means && runs.at(-1)?.[1] === bar - 1) runs.at(-1)[1] = bar;
    else runs.push([bar, bar]);
  }
  const words = runs.map(([first, last]) => {
    if (first === last) return card.bars[first];
    const [low, high] = [card.bars[first].split(" ")[0], card.bars[last].split(" ").at(-1)];
    if (last === card.bars.length - 1) return first === 0 ? "any value" : `${low} or more`;
    return first === 0 ? `up to ${high}` : `${low} to ${high}`;
  });
  return `${card.node.name}: ${words.join(" or ")}`;
}

function chip(card) {
  const text = evidenceText(card);
  const remove = () => {
    setEvidence(card, []);
    focusBar(card, 0);
  };
  return button(`${text} ×`, remove, { "aria-label": `Remove ${text}` });
}

function rowsText(count, moved) {
  const total = `${data.whatIf.rows.toLocaleString("en")} simulated rows`;
  if (!moved) return `No evidence yet: the bars show all ${total}.`;
  if (count === 0) return `None of the ${total} fits this evidence. Remove or widen some of it.`;
  if (count < data.whatIf.disclosive) {
    return "Fewer than five rows of the data are likely to fit this evidence. Widen it.";
  }
  const remain = `${count.toLocaleString("en")} of ${total} remain${count === 1 ? "s" : ""}`;
  if (count < data.whatIf.fewest) return `Only ${remain}: too few to trust. Widen the evidence.`;
  const margin = counted(Math.ceil((100 * TWO_SIGMA) / Math.sqrt(4 * count)), "point");
  const names = moved.slice(0, MOST_NAMED).map((card) => card.node.name);
  const most = names.length ? `Changed most: ${names.join(", ")}.` : "Nothing else changed much.";
  return `${remain}, so each bar has a sampling error of up to ${margin}. ${most}`;
}

function showWhatIf() {
  const given = cards.filter((card) => card.chosen.size > 0);
  const fits = (card, row) => card.chosen.has(Math.floor(card.codes[row] / card.codesPerBar));
  const rows = everyRow.filter((row) => given.every((card) => fits(card, row)));
  const shown = rows.length < data.whatIf.disclosive ? [] : rows;
  for (const card of cards) card.moved = showCard(card, shown, given.length > 0);
  const moved = cards.filter((card) => card.chosen.size === 0 && card.moved > LEAST_MOVE);
  moved.sort((first, second) => second.moved - first.moved);
  byId("what-if").classList.toggle("conditioned", given.length > 0);
  byId("what-if").classList.toggle("too-few", rows.length < data.whatIf.fewest);
  byId("evidence").replaceChildren(...given.map(chip));
  byId("remaining").textContent = rowsText(rows.length, given.length ? moved : null);
  byId("clear").setAttribute("aria-disabled", given.length === 0);
  for (const listener of evidenceListeners) listener();
}

const evidenceListeners = [];
const everyRow = Array.from({ length: data.whatIf?.rows ?? 0 }, (_, row) => row);
const cards = data.whatIf?.nodes.map(makeCard) ?? [];
if (data.whatIf) {
  byId("what-if").hidden = false;
  byId("disclosure").textContent = data.disclosureNote;
  byId("beliefs").append(...cards.map((card) => card.element));
  on("clear", "click", () => {
    for (const card of cards) card.chosen.clear();
    showWhatIf();
  });
  showWhatIf();
}
