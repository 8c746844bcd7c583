// The drawing: shapes for nodes and edges, highlighting, zoom and pan.

const graph = byId("graph");
const MOST_ENLARGEMENT = 2.2;
let view;

function drawEdge(edge) {
  const ink = svg(
    "g",
    { opacity: edge.opacity },
    svg("polyline", { points: edge.line, stroke: edge.color, "stroke-width": edge.width }),
  );
  if (edge.head) ink.append(svg("polygon", { points: edge.head, fill: edge.color }));
  const title = `${edge.from} ${edge.symbol} ${edge.to}: ${probability(edge.strength)}`;
  const target = svg("polyline", { class: "target", points: edge.line });
  edge.element = svg("g", { class: "edge" }, svg("title", {}, title), target, ink);
  edge.element.classList.toggle("stand-in", "standIn" in edge);
  edge.element.addEventListener("click", () => select({ edge }));
  graph.prepend(edge.element);
}

// A curve or a table in miniature. It lies above every link, and is shown and dimmed with its own.
function drawInset(edge) {
  const marks = edge.inset.map(([points, color, filled]) =>
    filled ? svg("polygon", { points, fill: color }) : svg("polyline", { points, stroke: color }),
  );
  edge.insetElement = svg("g", { class: "inset" }, ...marks);
  edge.insetElement.addEventListener("click", () => select({ edge }));
  graph.append(edge.insetElement);
}

function drawNode(node) {
  const [x, y, width, height] = node.box;
  const middle = { x: x + width / 2, y: y + (height - (node.caption ? data.captionSize : 0)) / 2 };
  const lines = node.lines.map((line, index) => {
    const down = (index - (node.lines.length - 1) / 2) * data.lineHeight;
    return svg("text", { x: middle.x, y: middle.y + down }, line);
  });
  if (node.caption) {
    const down = (node.lines.length * data.lineHeight + data.captionSize) / 2;
    const small = { class: "kind", "font-size": data.captionSize };
    lines.push(svg("text", { ...small, x: middle.x, y: middle.y + down }, node.caption));
  }
  const box = svg("rect", { x, y, width, height, rx: 4, fill: node.face });
  const attributes = { class: "node", role: "button", "aria-label": node.name };
  node.element = svg("g", attributes, box, ...lines);
  node.element.classList.toggle("past", node.past);
  graph.append(activates(node.element, () => select({ node })));
  return lines.map((line) => [line, width - 4]);
}

// The boxes were measured with the writer's fonts; the reader's may be wider.
function squeeze(lines) {
  for (const [line, room] of lines.filter(([line, room]) => line.getComputedTextLength() > room)) {
    fill(line, { textLength: room, lengthAdjust: "spacingAndGlyphs" }, []);
  }
}

function highlight() {
  const chosen = state.edge?.ends ?? (state.node ? [state.node] : data.nodes.filter(isMatch));
  const narrowed = chosen.length > 0 || state.query !== "";
  const around = chosen.flatMap((node) => node.edges).filter(isShown);
  const edges = new Set(state.edge ? [state.edge] : around);
  const nodes = new Set([...chosen, ...[...edges].flatMap((edge) => edge.ends)]);
  for (const edge of data.edges) {
    for (const part of [edge.element, edge.insetElement]) {
      part?.classList.toggle("off", !isShown(edge) && edge !== state.edge);
      part?.classList.toggle("dim", narrowed && !edges.has(edge));
    }
    edge.element.classList.toggle("selected", edge === state.edge);
  }
  for (const node of data.nodes) {
    node.element.classList.toggle("dim", narrowed && !nodes.has(node) && !isMatch(node));
    node.element.classList.toggle("match", isMatch(node));
    node.element.classList.toggle("selected", node === state.node);
  }
}

function setView(x, y, width, height) {
  view = { x, y, width, height };
  graph.setAttribute("viewBox", `${x} ${y} ${width} ${height}`);
}

// Show these boxes, each [x, y, width, height], as large as is comfortable.
function frame(boxes) {
  const low = [0, 1].map((axis) => Math.min(...boxes.map((box) => box[axis])));
  const high = [0, 1].map((axis) => Math.max(...boxes.map((box) => box[axis] + box[axis + 2])));
  const width = Math.max(high[0] - low[0] + 40, graph.clientWidth / MOST_ENLARGEMENT);
  const height = Math.max(high[1] - low[1] + 40, graph.clientHeight / MOST_ENLARGEMENT);
  setView((low[0] + high[0] - width) / 2, (low[1] + high[1] - height) / 2, width, height);
}

function frameAll() {
  const { x, y, width, height } = graph.getBBox();
  frame([[x, y, width, height]]);
}

function frameAround(nodes) {
  const near = nodes.flatMap((node) => node.edges.filter(isShown).flatMap((edge) => edge.ends));
  frame([...new Set([...nodes, ...near])].map((node) => node.box));
}

function zoom(factor, { x, y } = { x: view.x + view.width / 2, y: view.y + view.height / 2 }) {
  const size = Math.max(view.width, view.height) / factor;
  if (factor > 1 ? size < 60 : size > 4 * Math.max(...data.extent, 400)) return;
  const [left, top] = [x - (x - view.x) / factor, y - (y - view.y) / factor];
  setView(left, top, view.width / factor, view.height / factor);
}

function pointOf(event) {
  const onScreen = new DOMPoint(event.clientX, event.clientY);
  return onScreen.matrixTransform(graph.getScreenCTM().inverse());
}

function watchPointer() {
  let grip = null;
  graph.addEventListener("pointerdown", (event) => {
    grip = { point: pointOf(event), x: event.clientX, y: event.clientY, dragged: false };
  });
  graph.addEventListener("pointermove", (event) => {
    if (!grip || event.buttons !== 1 || !event.isPrimary) return;
    grip.dragged ||= Math.hypot(event.clientX - grip.x, event.clientY - grip.y) > 4;
    if (!grip.dragged) return;
    graph.setPointerCapture(event.pointerId); // so that the drag does not end in a click on a node
    const { x, y } = pointOf(event);
    setView(view.x + grip.point.x - x, view.y + grip.point.y - y, view.width, view.height);
  });
  graph.addEventListener("click", (event) => {
    if (event.target === graph && !grip?.dragged) select({});
  });
  const onWheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    zoom(Math.exp(-0.002 * pixels), pointOf(event));
  };
  graph.addEventListener("wheel", onWheel, { passive: false });
}

byId("explorer").style.setProperty("--shape", data.extent[1] / data.extent[0]);
graph.setAttribute("font-size", data.fontSize);
data.edges.forEach(drawEdge);
data.edges.filter((edge) => edge.inset).forEach(drawInset);
squeeze(data.nodes.flatMap(drawNode));
watchPointer();
listeners.push(highlight);
