// The variables in order, each with its role. Rows move by dragging or by their buttons.

const BANDS = [["", "no bands"], ["2", "2 bands"], ["3", "3 bands"], ["4", "4 bands"], ["5", "5 bands"], ["at", "cut at…"]];

function render({ model, el }) {
  const list = html("ol", { class: "sw-order", "aria-label": "Variables, causes first" });
  const commit = (items) => {
    model.set("items", items);
    model.save_changes();
  };
  const move = (from, to) => {
    const items = [...model.get("items")];
    if (to < 0 || to >= items.length || to === from) return;
    items.splice(to, 0, ...items.splice(from, 1));
    commit(items);
  };
  const edit = (id, field) => (event) => {
    const value = event.target.value;
    const single = field === "role" && model.get("single").includes(value);
    const demoted = (item) => (single && item.role === value ? { ...item, role: "unused" } : item);
    commit(model.get("items").map((item) => (item.id === id ? { ...item, [field]: value } : demoted(item))));
  };
  const drag = (from) => (down) => {
    if (down.button !== 0 || down.target.closest("select, input, button")) return;
    down.preventDefault();
    const rows = [...list.children];
    const middles = rows.map((row) => row.getBoundingClientRect()).map((box) => box.top + box.height / 2);
    const done = new AbortController();
    let to = from;
    const follow = (event) => {
      const shift = event.clientY - down.clientY;
      const gaps = middles.map((middle) => Math.abs(middle - middles[from] - shift));
      to = gaps.indexOf(Math.min(...gaps));
      rows[from].style.transform = `translateY(${shift}px)`;
      rows.forEach((row, i) => (row.dataset.drag = i === from ? "held" : i !== to ? "" : to < from ? "before" : "after"));
    };
    const drop = (event) => {
      done.abort();
      draw();
      if (event.type === "pointerup") move(from, to);
    };
    window.addEventListener("pointermove", follow, done);
    for (const name of ["pointerup", "pointercancel"]) window.addEventListener(name, drop, done);
  };

  const row = (item, i) => {
    const named = (what) => ({ "aria-label": `${what} ${item.name}`, "data-key": `${item.id} ${what}` });
    const select = (what, field, options) =>
      html("select", { ...named(what), onchange: edit(item.id, field) },
        options.map(([value, text]) => html("option", { value, selected: value === item[field] }, text)));
    const button = (what, text, step) => html("button", { type: "button", ...named(what), title: what, onclick: () => move(i, i + step) }, text);
    return html(
      "li",
      { "data-role": item.role, onpointerdown: drag(i) },
      html("span", { class: "sw-grip", "aria-hidden": "true" }, "⠿"),
      html("span", { class: "sw-name" }, html("b", {}, item.name), html("small", {}, item.detail)),
      item.bands === "at" && html("input", { ...named("Cut points of"), value: item.cuts, placeholder: "40 55", onchange: edit(item.id, "cuts") }),
      item.numeric && select("Bands of", "bands", BANDS),
      select("Role of", "role", model.get("roles").map((role) => [role, role])),
      button("Move up", "↑", -1),
      button("Move down", "↓", 1),
    );
  };
  const draw = () => {
    const focused = list.contains(document.activeElement) && document.activeElement.dataset.key;
    const rows = model.get("items").map(row);
    if (focused) document.activeElement.blur();
    list.replaceChildren(...rows);
    if (focused) list.querySelector(`[data-key="${focused}"]`)?.focus();
  };
  el.append(list);
  // Deferred, as a change can arrive while the input that made it is still handling its event.
  model.on("change:items", () => queueMicrotask(draw));
  draw();
}

export default { render };
