// Asks of each confounder that was taken in unseen when it was measured. Reports each answer.

const TIMINGS = ["before", "after", "unsure"];

function render({ model, el }) {
  const view = Math.random().toString(36).slice(2);
  const row = ({ id, name, reason, timing }) => {
    const option = (value) =>
      html("label", {}, html("input", { type: "radio", name: `${view}-${id}`, value, checked: value === timing, onchange: () => model.send({ id, timing: value }) }), value);
    return html(
      "li",
      { "data-key": id, "data-timing": timing },
      html("span", { class: "sw-name" }, html("b", {}, name), html("small", {}, reason)),
      html("span", { role: "radiogroup", "aria-label": `When ${name} was measured` }, TIMINGS.map(option)),
    );
  };
  const draw = () => {
    const items = model.get("items");
    if (!items.length) return el.replaceChildren();
    const [suspects, others] = [true, false].map((wanted) => items.filter((item) => item.suspect === wanted));
    const waiting = others.filter((item) => item.timing === "unreviewed").length;
    const these = `${suspects.length ? "The other" : "These"} ${others.length}`;
    const onclick = () => model.send({ others: "before" });
    patch(el, [
      html("b", {}, "Was each measured before the treatment, or after it?"),
      html("p", { class: "sw-caption" }, "What came after may be an effect of the treatment, and adjusting for it biases the answer. A column marked “after” is left out."),
      html("ul", {}, suspects.map(row)),
      ...(others.length
        ? [
            html("details", {}, html("summary", {}, `${these} show no sign of coming after, which is no proof`), html("ul", {}, others.map(row))),
            html("div", { class: "sw-remedies" }, html("button", { type: "button", "aria-disabled": `${!waiting}`, onclick }, waiting ? `Mark ${waiting} of them as before` : "All of those are marked")),
          ]
        : []),
    ]);
  };
  model.on("change:items", draw);
  draw();
}

export default { render };
