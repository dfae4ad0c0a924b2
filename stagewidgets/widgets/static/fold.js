// The heading of a part that stays folded until it is wanted.

function render({ model, el }) {
  const onclick = () => {
    model.set("unfolded", !model.get("unfolded"));
    model.save_changes();
  };
  const button = html("button", { type: "button", onclick }, model.get("title"));
  const draw = () => button.setAttribute("aria-expanded", model.get("unfolded"));
  el.append(button);
  model.on("change:unfolded", draw);
  draw();
}

export default { render };
