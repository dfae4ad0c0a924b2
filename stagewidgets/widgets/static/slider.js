// A range input, and a box that shows its value and takes an exact one.

function render({ model, el }) {
  const [log, unit] = [model.get("log"), model.get("percent") ? 100 : 1];
  const rounded = (value) => +value.toPrecision(3);
  const commit = (value) => {
    if (!Number.isFinite(value)) return show();
    model.set("value", value);
    model.save_changes();
  };
  const range = html("input", { type: "range", oninput: () => commit(rounded(log ? 10 ** range.value : +range.value)) });
  const box = html("input", { type: "text", inputmode: "decimal", onchange: () => commit(parseFloat(box.value.replace(",", ".")) / unit) });
  const show = () => {
    const value = model.get("value");
    const position = log ? Math.log10(value) : value;
    const held = Number.isFinite(position) ? position : 0;
    const [min, max] = [Math.min(model.get("min"), held), Math.max(model.get("max"), held)];
    Object.assign(range, { min, max, step: model.get("step") }).value = held;
    box.value = `${rounded(value * unit)}${unit === 1 ? "" : "%"}`;
    fill(range, { "aria-label": model.get("description"), "aria-valuetext": box.value }, []);
    box.setAttribute("aria-label", `${model.get("description")}, as a number`);
  };
  el.append(range, box);
  for (const name of ["value", "min", "max"]) model.on(`change:${name}`, show);
  show();
}

export default { render };
