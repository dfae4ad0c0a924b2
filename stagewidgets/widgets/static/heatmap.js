// The co-clustering matrix. A click reports the cell.

const PALE = [247, 251, 255];
const DEEP = [8, 48, 107];
const MIDDLE = [107, 174, 214];

function shade(value) {
  const [from, to, share] = value < 0.5 ? [PALE, MIDDLE, 2 * value] : [MIDDLE, DEEP, 2 * value - 1];
  return from.map((channel, i) => Math.round(channel + share * (to[i] - channel)));
}

function raster(values) {
  const canvas = html("canvas", { width: values.length, height: values.length });
  const pixels = values.flatMap((row) => row.flatMap((value) => [...shade(value), 255]));
  canvas.getContext("2d").putImageData(new ImageData(new Uint8ClampedArray(pixels), values.length), 0, 0);
  return canvas.toDataURL();
}

function draw(model, el, spec, width) {
  const [em, measure] = typography(el);
  const n = spec.values.length;
  const widest = Math.max(...spec.labels.map(measure));
  const strip = spec.stages ? 1.5 * em : 0;
  // Labels shrink to fit their rows; where that would be unreadable, tooltips name the rows.
  const fit = Math.min(1, (0.45 * width) / widest, (width - strip - Math.min(widest, 0.45 * width)) / n / (1.25 * em));
  const named = fit >= 0.62;
  const left = (named ? fit * widest + 0.5 * em : 0) + strip + 2;
  const cell = Math.min((width - left - 2) / n, 4 * em, (34 * em) / n);
  const [side, top] = [cell * n, strip + 2];
  const centred = { "text-anchor": "middle", "dominant-baseline": "central" };

  const tip = svg("title");
  const cellAt = (event) => {
    const box = event.currentTarget.getBoundingClientRect();
    const shares = [(event.clientY - box.top) / box.height, (event.clientX - box.left) / box.width];
    return shares.map((share) => Math.min(n - 1, Math.max(0, Math.floor(share * n))));
  };
  const describe = (event) => {
    const [i, j] = cellAt(event);
    tip.textContent = `${spec.labels[i]}\n${spec.labels[j]}\n${spec.values[i][j].toFixed(2)}`;
  };
  const report = (event) => model.send({ cell: cellAt(event) });
  const area = { x: left, y: top, width: side, height: side };
  const parts = [svg("image", { class: "sw-matrix", ...area, href: raster(spec.values), onclick: report, onmousemove: describe }, tip)];
  spec.values.forEach((row, i) => {
    const at = (i + 0.5) * cell;
    if (named) {
      const place = { x: left - strip - 0.4 * em, y: top + at, "font-size": Math.min(fit * em, cell), "text-anchor": "end" };
      parts.push(svg("text", { ...centred, ...place, class: spec.rows.includes(i) && "sw-strong" }, spec.labels[i]));
    }
    if (spec.stages) {
      const { stage, colour, ink } = spec.stages[i];
      const thickness = strip - 2;
      parts.push(svg("rect", { x: left - strip, y: top + i * cell, width: thickness, height: cell, fill: colour }));
      parts.push(svg("rect", { x: left + i * cell, y: 2, width: cell, height: thickness, fill: colour }));
      const style = `fill:${ink};font-size:${stage < 100 ? 0.85 : 0.6}em`;
      if (cell >= 0.95 * em) {
        parts.push(svg("text", { ...centred, style, x: left - strip + thickness / 2, y: top + at }, `${stage}`));
        parts.push(svg("text", { ...centred, style, x: left + at, y: 2 + thickness / 2 }, `${stage}`));
      }
    }
    if (cell >= 2.4 * em) {
      row.forEach((value, j) => {
        const style = `fill:${value > 0.66 ? "white" : "black"};font-size:.85em`;
        parts.push(svg("text", { ...centred, style, x: left + (j + 0.5) * cell, y: top + at }, value.toFixed(2)));
      });
    }
  });
  for (const i of spec.rows) {
    parts.push(svg("rect", { class: "sw-marked-row", x: left, y: top + i * cell, width: side, height: cell }));
  }
  if (spec.rows.length === 2) {
    const [i, j] = spec.rows;
    parts.push(svg("rect", { class: "sw-marked-cell", x: left + j * cell, y: top + i * cell, width: cell, height: cell }));
  }
  const ramp = `background:linear-gradient(to right,${[PALE, MIDDLE, DEEP].map((c) => `rgb(${c})`)})`;
  return [
    html("div", { class: "sw-chart-title" }, html("b", {}, spec.title), html("span", { class: "sw-key" }, "0", html("i", { class: "sw-ramp", style: ramp }), "1")),
    svg("svg", { width, height: top + side + 3, role: "img", "aria-label": spec.title }, parts),
    html("div", { class: "sw-chart-axis" }, named ? spec.caption : `${spec.caption} Point at a cell to name it.`),
  ];
}

export default {
  render: ({ model, el }) => drawWhenNeeded(model, el, (spec, width) => draw(model, el, spec, width)),
};
