// Draws marks that Python has computed, in the page's own colours and type size.
// Rows can be clicked, unless the chart is `still`: then its marks lie along each row's middle.

function linearTicks(low, high, count, whole) {
  const rough = (high - low) / count;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(unit * [1, 2, 5, 10].find((m) => m * unit >= rough), whole ? 1 : 0);
  const ticks = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) ticks.push(i * step);
  // One tick gives no scale.
  return ticks.length < 2 && count < 8 ? linearTicks(low, high, count + 1, whole) : ticks;
}

function logTicks(low, high, count) {
  if (high < 4 * low) return linearTicks(low, high, count);
  const decades = Math.log10(high / low);
  const steps = 3 * decades <= count + 1 ? [1, 2, 5] : [1];
  return linearTicks(Math.floor(Math.log10(low)), Math.log10(high), count, true)
    .flatMap((power) => steps.map((step) => step * 10 ** power))
    .filter((tick) => tick >= low && tick <= high);
}

function tickText(value) {
  const far = value !== 0 && Math.abs(Math.log10(Math.abs(value))) > 8.5;
  const text = far ? value.toExponential(0) : value.toLocaleString("en", { maximumSignificantDigits: 10 });
  return text.replace(/^-0$/, "0").replace("-", "−");
}

const MARKS = {
  line: (m, x, y) => svg("polyline", { points: m.x.map((v, i) => `${x(v)},${y(m.y[i])}`).join(" ") }),
  bars: (m, x, y) => {
    const tops = m.tops.flatMap((top, i) => [`${x(m.edges[i])},${y(top)}`, `${x(m.edges[i + 1])},${y(top)}`]);
    const ends = [m.edges[0], m.edges.at(-1)].map((edge) => `${x(edge)},${y(m.base)}`);
    return svg("polygon", { points: [ends[0], ...tops, ends[1]].join(" ") });
  },
  area: (m, x, y) => svg("polygon", { points: m.x.map((v, i) => `${x(v)},${y(m.y[i])}`).join(" ") }),
  segment: (m, x, y) => svg("line", { x1: x(m.x[0]), x2: x(m.x[1]), y1: y(m.y[0]), y2: y(m.y[1]) }),
  dot: (m, x, y) => svg("circle", { cx: x(m.x), cy: y(m.y), r: "0.28em" }),
};

function draw(model, el, spec, width) {
  const [em, measure] = typography(el);
  const rows = spec.rows ?? [];
  const widest = (texts) => Math.max(0, ...texts.map(measure));
  const right = width - Math.max(widest(rows.map((row) => row.note)) + 0.8 * em, 1.6 * em);
  // Labels too long to stand beside their rows go above them.
  const above = widest(rows.map((row) => row.label)) > 0.5 * right;
  const yTicks = spec.yTicks ? linearTicks(...spec.y, 4.5, spec.yTicks === "whole") : [];
  const labels = rows.length && !above ? rows.map((row) => row.label) : yTicks.map(tickText);
  const left = Math.max(widest(labels) + 0.8 * em, (spec.margin ?? 1.2) * em);
  const pitch = ((spec.pitch ?? 2.3) + (above ? 1.1 : 0)) * em;
  const lift = Math.min(1.1 * em, ((spec.pitch ?? 2.3) * em) / 2);
  const top = 0.6 * em;
  const bottom = top + (rows.length ? rows.length * pitch : spec.height * em);

  const warp = spec.log ? Math.log : (value) => value;
  const [x0, x1] = spec.x.map(warp);
  const x = (value) => +(left + ((warp(value) - x0) / (x1 - x0)) * (right - left)).toFixed(1);
  const y = (value, row) =>
    row === undefined
      ? +(bottom - ((value - spec.y[0]) / (spec.y[1] - spec.y[0])) * (bottom - top)).toFixed(1)
      : top + (row + 1) * pitch - (spec.still ? lift : 0.4 * em + value * 1.7 * em);
  const text = (content, attributes) => svg("text", { "dominant-baseline": "central", ...attributes }, content);

  const parts = [];
  for (const { x: [from, to], label } of spec.bands ?? []) {
    parts.push(svg("rect", { class: "sw-band", x: x(from), y: top, width: x(to) - x(from), height: bottom - top }));
    if (x(to) - x(from) > measure(label) + em) {
      parts.push(text(label, { class: "sw-faint sw-halo", x: x(from) + 0.4 * em, y: top + 0.7 * em }));
    }
  }
  const count = Math.max(2, Math.floor((right - left) / (5.5 * em)));
  for (const tick of spec.log ? logTicks(...spec.x, count) : linearTicks(...spec.x, count, spec.whole)) {
    parts.push(svg("line", { class: "sw-grid", x1: x(tick), x2: x(tick), y1: top, y2: bottom + 3 }));
    const half = measure(tickText(tick)) / 2;
    const at = Math.min(Math.max(x(tick), half), width - half);
    parts.push(text(tickText(tick), { class: "sw-faint", x: at, y: bottom + em, "text-anchor": "middle" }));
  }
  for (const tick of yTicks) {
    parts.push(svg("line", { class: "sw-grid", x1: left, x2: right, y1: y(tick), y2: y(tick) }));
    parts.push(text(tickText(tick), { class: "sw-faint", x: left - 0.4 * em, y: y(tick), "text-anchor": "end" }));
  }
  parts.push(svg("line", { class: "sw-axis", x1: left, x2: right, y1: bottom, y2: bottom }));
  for (const rule of spec.rules ?? []) {
    parts.push(svg("line", { class: `sw-rule sw-${rule.kind}`, x1: x(rule.x), x2: x(rule.x), y1: top, y2: bottom }));
  }
  for (const mark of spec.marks) {
    const shape = MARKS[mark.type](mark, x, (value) => y(value, mark.row));
    shape.setAttribute("class", `sw-mark sw-${mark.kind}`);
    if (mark.colour) shape.style[mark.type === "bars" || mark.type === "area" ? "fill" : "stroke"] = mark.colour;
    parts.push(shape);
  }
  const halos = parts.filter((part) => part.classList.contains("sw-halo"));
  rows.forEach((row, i) => {
    const middle = top + (i + 1) * pitch - lift;
    const place = above ? { x: 0.3 * em, y: top + i * pitch + 0.8 * em } : { x: left - 0.5 * em, y: middle, "text-anchor": "end" };
    parts.push(
      svg(
        "g",
        spec.still ? {} : { "data-key": row.label, class: `sw-row${row.chosen ? " sw-chosen" : ""}`, ...onActivate(() => model.send({ row: i })) },
        !spec.still && svg("rect", { x: 0, y: top + i * pitch, width, height: pitch, rx: 4 }),
        text(row.label, { class: above && "sw-halo", ...place }),
        text(row.note, { class: spec.spiked && "sw-spike-text", x: right + 0.5 * em, y: middle }),
      ),
    );
  });
  const key = (spec.key ?? []).map(({ label, kind, colour }) =>
    html("span", { class: "sw-key" }, html("i", { class: `sw-${kind}`, style: colour && `background:${colour}` }), label),
  );
  return [
    html("div", { class: "sw-chart-title" }, html("b", {}, spec.title), key),
    svg("svg", { width, height: bottom + 1.7 * em, role: "group", "aria-label": spec.title }, parts, halos),
    html("div", { class: "sw-chart-axis" }, spec.axis ?? ""),
  ];
}

export default {
  render: ({ model, el }) => drawWhenNeeded(model, el, (spec, width) => draw(model, el, spec, width), patch),
};
