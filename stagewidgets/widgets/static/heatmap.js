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
  const small = Math.max(0.86 * em, 11.2);
  const widest = (labels) => (Math.max(...labels.map(measure)) * small) / em;
  const strip = spec.stages ? Math.max(1.5 * em, widest(spec.stages.map((stage) => stage.mark)) + 0.5 * em) : 0;
  // Type never shrinks below `small`. Where no labels fit, tooltips name the rows.
  const room = width - strip - 0.5 * em - 4;
  const fits = (labels) => labels && widest(labels) <= 0.62 * width && (room - widest(labels)) / n >= 1.1 * small;
  const labels = [spec.labels, spec.short].find(fits);
  const left = (labels ? widest(labels) + 0.5 * em : 0) + strip + 2;
  const cell = Math.min((width - left - 2) / n, 4 * em, Math.max((34 * em) / n, labels ? 1.25 * small : 0));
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
    if (labels) {
      const place = { x: left - strip - 0.4 * em, y: top + at, "font-size": small, "text-anchor": "end" };
      parts.push(svg("text", { ...centred, ...place, class: spec.rows.includes(i) && "sw-strong" }, labels[i]));
    }
    if (spec.stages) {
      const { mark, colour, ink } = spec.stages[i];
      const thickness = strip - 2;
      parts.push(svg("rect", { x: left - strip, y: top + i * cell, width: thickness, height: cell, fill: colour }));
      parts.push(svg("rect", { x: left + i * cell, y: 2, width: cell, height: thickness, fill: colour }));
      const style = `fill:${ink};font-size:${small}px`;
      if (cell >= 1.1 * small) {
        parts.push(svg("text", { ...centred, style, x: left - strip + thickness / 2, y: top + at }, mark));
        const [x, y] = [left + at, 2 + thickness / 2];
        parts.push(svg("text", { ...centred, style, x, y, transform: cell < thickness && `rotate(-90 ${x} ${y})` }, mark));
      }
    }
    if (cell >= 2.4 * em) {
      row.forEach((value, j) => {
        const style = `fill:${value > 0.66 ? "white" : "black"};font-size:${small}px`;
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
    html("div", { class: "sw-chart-axis" }, labels === spec.labels ? spec.caption : `${spec.caption} Point at a cell to name it.`),
  ];
}

export default {
  render: ({ model, el }) => drawWhenNeeded(model, el, (spec, width) => draw(model, el, spec, width)),
};
