// The chosen variables in order. Each edit is reported, and Python answers with the new list.
// A row moves, by dragging or by its buttons, only among the rows of its own role.

function render({ model, el }) {
  const list = html("ol", { class: "sw-order", "aria-label": "Variables, causes first" });
  const unfolded = new Set();
  const peers = (item) => model.get("items").filter((other) => other.role === item.role);
  const rank = (item) => peers(item).findIndex((other) => other.id === item.id);
  const move = (item, to) => peers(item)[to] && to !== rank(item) && model.send({ id: item.id, onto: peers(item)[to].id });

  const drag = (item) => (down) => {
    if (down.button !== 0 || down.target.closest("select, input, button") || peers(item).length < 2) return;
    down.preventDefault();
    const rows = peers(item).map(({ id }) => list.querySelector(`[data-id="${id}"]`));
    const from = rank(item);
    // Heights are measured from the first row, which moves when the list or the page scrolls.
    const within = (y) => y - list.getBoundingClientRect().top + list.scrollTop;
    const middles = rows.map((row) => row.getBoundingClientRect()).map((box) => within(box.top + box.height / 2));
    const start = within(down.clientY);
    const done = new AbortController();
    let [to, pointer] = [from, down.clientY];
    const follow = (event) => {
      pointer = event.clientY ?? pointer;
      const shift = Math.min(Math.max(within(pointer) - start, middles[0] - middles[from]), middles.at(-1) - middles[from]);
      const gaps = middles.map((middle) => Math.abs(middle - middles[from] - shift));
      to = gaps.indexOf(Math.min(...gaps));
      rows[from].style.transform = `translateY(${shift}px)`;
      rows.forEach((row, i) => (row.dataset.drag = i === from ? "held" : i !== to ? "" : to < from ? "before" : "after"));
      if (event.type === "pointermove") rows[from].scrollIntoView({ block: "nearest" });
    };
    const drop = (event) => {
      done.abort();
      rows[from].style.transform = "";
      rows.forEach((row) => delete row.dataset.drag);
      if (event.type === "pointerup") move(item, to);
    };
    for (const name of ["pointermove", "scroll"]) window.addEventListener(name, follow, { capture: true, signal: done.signal });
    for (const name of ["pointerup", "pointercancel"]) window.addEventListener(name, drop, done);
  };

  const row = (item) => {
    const named = (what) => ({ "aria-label": `${what} ${item.name}`, "data-key": `${item.id} ${what}` });
    const edit = (field, more) => (event) => model.send({ id: item.id, [field]: event.target.value, ...more });
    const select = (what, options, value, onchange) =>
      html("select", { ...named(what), onchange }, options.map(([key, text]) => html("option", { value: key, selected: key === value }, text)));
    const button = (what, text, onclick, more) => html("button", { type: "button", ...named(what), title: what, onclick, ...more }, text);
    const at = rank(item);
    const step = (what, text, by) => button(what, text, () => move(item, at + by), { class: peers(item).length < 2 && "sw-unused", "aria-disabled": `${!peers(item)[at + by]}` });
    const labelled = (text, control) => html("label", { "data-key": text }, html("span", {}, text), control);
    const fold = () => {
      if (!unfolded.delete(item.id)) unfolded.add(item.id);
      draw();
    };
    const open = unfolded.has(item.id);
    const fates = (level) => [
      ["keep", "keep"],
      ["missing", "mark as missing"],
      ...item.levels.flatMap((other, i) => (i === level || (other.fate !== "keep" && item.levels[level].fate !== `${i}`) ? [] : [[`${i}`, `merge with ${other.name}`]])),
    ];
    const editor = () =>
      html(
        "div",
        { class: "sw-levels" },
        labelled("Call it", html("input", { ...named("Name of"), value: item.label, placeholder: item.name, onchange: edit("label") })),
        item.offered && html("button", { type: "button", class: "sw-offered", onclick: () => model.send({ id: item.id, label: item.offered }) }, `Use the file's label: ${item.offered}`),
        item.forms.length > 0 && labelled("Take as", select("Form of", item.forms, item.form, edit("form"))),
        item.form === "at" && labelled("A band starts at each of", html("input", { ...named("Cut points of"), value: item.cuts, placeholder: "such as 40 55", onchange: edit("cuts") })),
        item.measured && labelled("Codes that mean missing", html("input", { ...named("Missing codes of"), value: item.codes, placeholder: "such as 99 999", onchange: edit("codes") })),
        item.levels.flatMap((level, i) => [
          html("span", {}, `${level.name} (${level.rows})`),
          html(
            "span",
            { class: "sw-level" },
            level.fate === "keep" && html("input", { ...named(`Name of level ${level.name} of`), value: level.label, placeholder: "a readable name", onchange: edit("called", { level: i }) }),
            select(`Level ${level.name} of`, fates(i), level.fate, edit("fate", { level: i })),
          ),
        ]),
      );
    const remedy = (fix, i) => button(`${fix}:`, fix, () => model.send({ id: item.id, remedy: i }));
    return html(
      "li",
      { "data-role": item.role, "data-id": item.id, "data-key": item.id },
      html(
        "div",
        { class: "sw-line", onpointerdown: drag(item) },
        html("span", { class: "sw-grip", "aria-hidden": "true" }, peers(item).length > 1 ? "⠿" : ""),
        html("span", { class: "sw-name" }, html("b", {}, item.label || item.name), item.doubt && html("span", { class: "sw-guess" }, item.doubt), html("small", {}, item.detail)),
        item.roles.length ? select("Role of", item.roles, item.role, edit("role")) : html("span", { class: "sw-fixed" }, item.role),
        button("Edit", "Edit", fold, { "aria-expanded": `${open}` }),
        step("Move up", "↑", -1),
        step("Move down", "↓", 1),
        button("Remove", "×", () => model.send({ id: item.id, remove: true })),
      ),
      item.problem && html("div", { class: "sw-message sw-error", "data-key": "problem", role: "alert" }, item.problem, " ", html("div", { class: "sw-remedies" }, item.remedies.map(remedy))),
      open && editor(),
    );
  };
  const draw = () => {
    const place = [...list.children].findIndex((li) => li.contains(document.activeElement));
    patch(list, model.get("items").map(row));
    // The focus goes to the row that takes the place of one removed.
    if (place >= 0 && !list.contains(document.activeElement)) (list.children[place] ?? list.lastChild)?.querySelector("button")?.focus();
  };
  el.append(list);
  model.on("change:items", draw);
  model.on("msg:custom", ({ unfold }) => {
    unfolded.add(unfold);
    draw();
    list.querySelector(`[data-id="${unfold}"] .sw-levels :is(select, [data-key$="codes of"])`)?.focus();
  });
  draw();
}

export default { render };
