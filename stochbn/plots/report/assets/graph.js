// The drawing: shapes for nodes and edges, highlighting, zoom and pan.

const graph = byId("graph");
const MOST_ENLARGEMENT = 2.2;
const NAME_PADDING = 7; // above and below a name together, in points
let view;

const layout = () => data.layouts[state.layout];
const pointsText = (points) => points.map((point) => point.map((v) => v.toFixed(1))).join(" ");

// A route, cut short, and the triangle that ends it.
function withArrowhead(route, width) {
  const steps = route.slice(1).map(([x, y], at) => Math.hypot(x - route[at][0], y - route[at][1]));
  const whole = steps.reduce((total, step) => total + step, 0);
  let [left, last] = [Math.min(4.6 + 1.1 * width, 0.6 * whole), steps.length - 1];
  while (last > 0 && left > steps[last]) left -= steps[last--];
  const share = left / (steps[last] || 1);
  const [x, y] = route[last + 1].map((end, axis) => end + share * (route[last][axis] - end));
  const tip = route.at(-1);
  const [dx, dy] = [0.4 * (tip[0] - x), 0.4 * (tip[1] - y)];
  return [
    [...route.slice(0, last + 1), [x, y]],
    [tip, [x - dy, y + dx], [x + dy, y - dx]],
  ];
}

// The line and arrowhead of a link, as it now points.
function pointEdge(edge) {
  const [title, , ink] = edge.element.children;
  const route = edge.arrow < 0 ? [...edge.route].reverse() : edge.route;
  const [line, head] = edge.arrow ? withArrowhead(route, edge.width) : [route];
  const stroke = { stroke: edge.color, "stroke-width": edge.width };
  ink.replaceChildren(svg("polyline", { points: pointsText(line), ...stroke }));
  if (head) ink.append(svg("polygon", { points: pointsText(head), fill: edge.color }));
  title.textContent = `${edgeText(edge)}: ${probability(edge.strength)}`;
  for (const reason of ["stated", "follows"]) {
    edge.element.classList.toggle(reason, edge.reason === reason);
  }
}

function drawEdge(edge, index) {
  const points = layout().routes[index];
  edge.route = points.split(" ").map((point) => point.split(",").map(Number));
  edge.inset = layout().insets[index];
  edge.insetElement = null;
  const target = svg("polyline", { class: "target", points });
  const ink = svg("g", { opacity: edge.opacity });
  edge.element = svg("g", { class: "edge" }, svg("title", {}), target, ink);
  edge.element.classList.toggle("stand-in", "standIn" in edge);
  edge.element.addEventListener("click", () => select({ edge }));
  pointEdge(edge);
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

function drawNode(node, index) {
  node.box = layout().boxes[index];
  const [x, y, width, height] = node.box;
  const caption = node.caption ? data.captionSize : 0;
  const written = node.lines.length * data.lineHeight + caption + NAME_PADDING;
  node.headHeight = state.layout === "bars" ? written : height; // of the part that holds the name
  const above = node.headHeight - caption;
  const middle = { x: x + width / 2, y: y + above / 2 };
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
    if (edge.reason) edge.ends.forEach((node) => nodes.add(node)); // What was settled stays in view.
    for (const part of [edge.element, edge.insetElement]) {
      part?.classList.toggle("off", !isShown(edge) && edge !== state.edge);
      part?.classList.toggle("dim", narrowed && !edges.has(edge) && !edge.reason);
    }
    edge.element.classList.toggle("selected", edge === state.edge);
  }
  for (const node of data.nodes) {
    node.element.classList.toggle("dim", narrowed && !nodes.has(node) && !isMatch(node));
    node.element.classList.toggle("match", isMatch(node));
    node.element.classList.toggle("selected", node === state.node);
    node.element.classList.toggle("exogenous", node.marked === true);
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
  if (factor > 1 ? size < 60 : size > 4 * Math.max(...layout().extent, 400)) return;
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

function drawGraph() {
  const [width, height] = layout().extent;
  byId("explorer").style.setProperty("--shape", height / width);
  graph.replaceChildren();
  data.edges.forEach(drawEdge);
  data.edges.filter((edge) => edge.inset).forEach(drawInset);
  squeeze(data.nodes.flatMap(drawNode));
}

graph.setAttribute("font-size", data.fontSize);
drawGraph();
watchPointer();
listeners.push(highlight);
