// A box to tick for each label. At least one stays ticked, once any is.

function render({ model, el }) {
  const toggle = (i) => (event) => {
    const others = model.get("value").filter((each) => each !== i);
    if (!event.target.checked && !others.length) return void (event.target.checked = true);
    model.set("value", event.target.checked ? [...others, i].sort((a, b) => a - b) : others);
    model.save_changes();
  };
  const box = (label, i) => html("label", {}, html("input", { type: "checkbox", checked: model.get("value").includes(i), onchange: toggle(i) }), label);
  const draw = () => patch(el, [html("div", { role: "group", "aria-label": model.get("description") }, model.get("labels").map(box))]);
  model.on("change:labels", draw);
  model.on("change:value", draw);
  draw();
}

export default { render };
