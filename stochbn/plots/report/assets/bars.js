// The bars of "what if" inside the graph's nodes. They share the cards' evidence.

const BAR = { label: 46, share: 22, margin: 3, letters: 13 }; // widths in points; a label's length

// Which of a card's bars fit in its node: all, or else the likeliest, leaving a line for the rest.
function barsInNode(card) {
  const all = [...card.bars.keys()];
  if (all.length <= data.mostBars) return all;
  const likeliest = all.sort((a, b) => card.before.shares[b] - card.before.shares[a]);
  return likeliest.slice(0, data.mostBars - 1).sort((a, b) => a - b);
}

function drawNodeBars(card) {
  const [x, y, width] = card.node.box;
  const [left, right, height] = [x + BAR.margin, x + width - BAR.margin, data.barHeight];
  const top = (place) => y + card.node.headHeight + place * height;
  const labels = [];
  card.nodeBars = barsInNode(card).map((bar, place) => {
    const letters = [...card.bars[bar]];
    const cut = letters.length > BAR.letters + 4;
    const text = cut ? `${letters.slice(0, BAR.letters).join("")}…` : card.bars[bar];
    const middle = top(place) + height / 2;
    const track = { x: left + BAR.label + 2, y: top(place) + 1.5, height: height - 3 };
    const parts = {
      label: svg("text", { class: "label", x: left + 1, y: middle }, text),
      length: svg("rect", { class: "now", ...track }),
      share: svg("text", { class: "share", x: right - 1, y: middle }),
    };
    const band = svg("rect", { class: "band", x: left, y: top(place), width: right - left, height });
    const title = svg("title", {}, card.bars[bar]);
    const element = svg("g", { class: "node-bar" }, title, band, ...Object.values(parts));
    element.addEventListener("click", (event) => {
      event.stopPropagation();
      choose(card, bar, event.shiftKey);
    });
    card.node.element.append(element);
    labels.push([parts.label, BAR.label]);
    return { bar, element, ...parts, room: right - BAR.share - track.x };
  });
  const rest = card.bars.length - card.nodeBars.length;
  if (rest) {
    const place = { x: left + 1, y: top(card.nodeBars.length + 0.5) };
    const text = svg("text", { class: "label", ...place }, `and ${rest} more`);
    card.node.element.append(svg("g", { class: "node-bar" }, text));
  }
  return labels;
}

function showNodeBars() {
  const showing = state.layout === "bars";
  byId("bars-status").hidden = !showing;
  if (!showing) return;
  for (const card of cards) {
    const { shares, longest } = card.shown;
    for (const { bar, element, length, share, room } of card.nodeBars) {
      length.setAttribute("width", shares ? (room * shares[bar]) / longest : 0);
      share.textContent = shares ? percent(shares[bar]) : "–";
      element.classList.toggle("chosen", card.chosen.has(bar));
    }
  }
  const hint = "Click a bar to take it as evidence, or to drop it.";
  byId("bars-status").textContent = `${hint} ${byId("remaining").textContent}`;
}

function switchBars(showing) {
  state.layout = showing ? "bars" : "plain";
  drawGraph();
  if (showing) squeeze(cards.flatMap(drawNodeBars));
  showNodeBars();
  update({});
  frameAll();
}

if (data.layouts.bars) {
  byId("bars-switch").hidden = false;
  on("bars", "change", (event) => switchBars(event.target.checked));
  evidenceListeners.push(showNodeBars);
}
