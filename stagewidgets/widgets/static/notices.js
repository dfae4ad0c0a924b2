// Warnings and errors, each with buttons for its remedies. A click reports which.
// Housekeeping is folded away.

function render({ model, el }) {
  const notice = ({ kind, text, remedies }, i) => {
    const button = (label) => html("button", { type: "button", "data-key": label, onclick: () => model.send({ notice: i, label }) }, label);
    const buttons = remedies.length > 0 && html("div", { class: "sw-remedies" }, remedies.map(button));
    return html("div", { class: `sw-message sw-${kind}`, "data-key": text, role: kind === "error" ? "alert" : "status" }, text, " ", buttons);
  };
  const draw = () => {
    const all = model.get("items").map(notice);
    const minor = all.filter((box) => box.matches(".sw-housekeeping"));
    const summary = html("summary", {}, `${minor.length} minor ${minor.length > 1 ? "notes" : "note"}`);
    patch(el, [...all.filter((box) => !minor.includes(box)), ...(minor.length ? [html("details", {}, summary, minor)] : [])]);
  };
  model.on("change:items", draw);
  draw();
}

export default { render };
