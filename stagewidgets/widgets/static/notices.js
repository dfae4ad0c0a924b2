// Warnings and errors, each with buttons for its remedies. A click reports which.

function render({ model, el }) {
  const notice = ({ kind, text, remedies }, i) => {
    const button = (label) => html("button", { type: "button", onclick: () => model.send({ notice: i, label }) }, label);
    const buttons = remedies.length > 0 && html("div", { class: "sw-remedies" }, remedies.map(button));
    return html("div", { class: `sw-message sw-${kind}`, role: kind === "error" ? "alert" : "status" }, text, buttons);
  };
  const draw = () => el.replaceChildren(...model.get("items").map(notice));
  model.on("change:items", draw);
  draw();
}

export default { render };
