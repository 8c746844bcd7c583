// A link's curve or table, for the side panel.

const CHART = { width: 296, height: 170, left: 46, right: 10, top: 8, bottom: 22 };

// About four round numbers between two values.
function ticks(low, high) {
  if (low === high) return [low];
  const power = 10 ** Math.floor(Math.log10((high - low) / 4));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= 4.5);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

const extremes = (values) => [Math.min(...values), Math.max(...values)];

function scale([low, high], start, end) {
  return (value) => start + (end - start) * (high > low ? (value - low) / (high - low) : 0.5);
}

function curveChart(edge, description) {
  const { inputs, outputs, values, colors } = edge.shape;
  const [across, up] = [extremes(inputs), outputs.length ? [0, 1] : extremes(values.flat())];
  const [right, bottom] = [CHART.width - CHART.right, CHART.height - CHART.bottom];
  const [x, y] = [scale(across, CHART.left, right), scale(up, bottom, CHART.top)];
  const grid = ticks(...up).flatMap((value) => [
    svg("line", { x1: CHART.left, x2: right, y1: y(value), y2: y(value) }),
    svg("text", { x: CHART.left - 5, y: y(value) + 3.5, "text-anchor": "end" }, short(value)),
  ]);
  const labels = ticks(...across).map((value) =>
    svg("text", { x: x(value), y: bottom + 15, "text-anchor": "middle" }, short(value)),
  );
  const lines = values[0].map((_, series) => {
    const points = inputs.map((input, step) => `${x(input)},${y(values[step][series])}`).join(" ");
    return svg("polyline", { points, stroke: colors[series] ?? edge.color });
  });
  const frame = { viewBox: `0 0 ${CHART.width} ${CHART.height}`, "aria-label": description };
  const key = outputs.map((level, series) => {
    const sample = html("i", {});
    sample.style.background = colors[series];
    return html("span", {}, sample, level);
  });
  return [
    svg("svg", { ...frame, class: "curve", role: "img" }, ...grid, ...labels, ...lines),
    html("p", { class: "key" }, ...key),
  ];
}

function levelTable(edge) {
  const { inputs, outputs, values } = edge.shape;
  const [low, high] = outputs.length ? [0, 1] : extremes(values.flat());
  const depth = scale([low, high], 0, 45);
  // Three digits of the differences between the means, which may be small beside the means.
  const places = Math.max(2 - Math.floor(Math.log10(high - low || 1)), 0);
  const fixed = { minimumFractionDigits: places, maximumFractionDigits: places };
  const mean = (value) =>
    places > 6 ? short(value) : value.toLocaleString("en", fixed).replace("-", "−");
  const rows = inputs.map((level, place) => {
    const line = row([level], values[place].map(outputs.length ? percent : mean));
    values[place].forEach((value, series) => {
      const tint = `color-mix(in srgb, var(--sky) ${depth(value)}%, transparent)`;
      line.children[series + 1].style.background = tint;
    });
    return line;
  });
  const headings = (outputs.length ? outputs : ["mean"]).map((text) =>
    html("th", { class: "number" }, text),
  );
  const head = html("tr", {}, html("th", {}, edge.from), ...headings);
  return [html("div", { class: "scroll" }, html("table", { class: "levels" }, head, ...rows))];
}

function shapeOf(edge) {
  if (!edge.shape) return [];
  const what = edge.shape.outputs.length ? "Probabilities" : "Mean";
  const description = `${what} of ${edge.to} by ${edge.from}`;
  return [
    html("h3", {}, description),
    ...(edge.form === "curve" ? curveChart(edge, description) : levelTable(edge)),
    html("p", { class: "note" }, `The other parents of ${edge.to} are averaged out.`),
  ];
}
