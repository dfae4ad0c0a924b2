// A searchable list of columns, after the ARIA combobox pattern. It holds one choice, or many.

const LISTED = 200;

function render({ model, el }) {
  const id = `sw-${Math.random().toString(36).slice(2)}`;
  const [many, label] = [model.get("many"), model.get("description")];
  let [open, typed, active, matches] = [false, "", 0, []];
  const chosen = () => model.get("chosen");

  const choose = (option) => {
    if (!option) return;
    const had = chosen().includes(option.id);
    model.send(many && had ? { remove: option.id } : { add: option.id });
    // A list of many stays open to be ticked off, unless it would hide what a choice leads to.
    if (typed || !many || model.get("brief")) [open, active] = [false, 0];
    typed = input.value = "";
    draw();
  };
  const search = () => {
    const wanted = typed.trim().toLowerCase();
    const rank = ({ name }) => [name === typed.trim(), name.toLowerCase() === wanted, name.toLowerCase().startsWith(wanted), true].indexOf(true);
    const found = model.get("options").filter(({ name }) => name.toLowerCase().includes(wanted));
    return wanted ? found.sort((a, b) => rank(a) - rank(b)) : found;
  };
  const draw = () => {
    const found = open ? search() : [];
    matches = found.slice(0, LISTED);
    active = Math.max(0, Math.min(active, matches.length - 1));
    const scrolled = list.scrollTop;
    list.replaceChildren(
      ...matches.map((option, i) =>
        html(
          "li",
          { id: `${id}-${i}`, role: "option", class: i === active && "sw-active", "aria-selected": `${chosen().includes(option.id)}`, onclick: () => ((active = i), choose(option)) },
          html("b", {}, option.name),
          html("small", {}, option.detail),
        ),
      ),
    );
    list.scrollTop = scrolled;
    list.hidden = !matches.length;
    popup.hidden = !open;
    note.textContent = !open ? "" : !found.length ? "No column has that in its name." : found.length > LISTED ? "Type to find the others." : "";
    input.setAttribute("aria-expanded", matches.length > 0);
    if (matches.length) input.setAttribute("aria-activedescendant", `${id}-${active}`);
    else input.removeAttribute("aria-activedescendant");
    const one = !many && model.get("options").find((option) => chosen().includes(option.id));
    input.placeholder = one ? one.name : model.get("placeholder");
    if (!open) input.value = one ? one.name : "";
    clear.hidden = !one;
    if (!open && document.activeElement === input) input.select();
  };
  const show = (shown) => {
    [open, typed, active] = [shown, "", 0];
    draw();
  };
  const onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && !open) show(true);
    else if (step) {
      active += step;
      draw();
      list.children[active]?.scrollIntoView({ block: "nearest" });
    } else if (event.key === "Enter" && open) choose(matches[active]);
    else if (event.key === "Escape" && open) show(false);
    else return;
    event.preventDefault();
    event.stopPropagation();
  };
  const input = html("input", {
    type: "text", role: "combobox", autocomplete: "off", spellcheck: "false",
    "aria-label": label, "aria-controls": id, "aria-autocomplete": "list", onkeydown,
    onclick: () => open || show(true),
    onblur: () => show(false),
    oninput: () => {
      [open, typed, active] = [true, input.value, 0];
      draw();
    },
  });
  const list = html("ul", { id, role: "listbox", tabindex: -1, "aria-label": label, "aria-multiselectable": `${many}` });
  const note = html("div", { class: "sw-caption", role: "status" });
  // The input keeps the focus while the list is clicked or scrolled.
  const popup = html("div", { class: "sw-popup", onmousedown: (event) => event.preventDefault() }, list, note);
  const onclick = () => {
    model.send({ remove: chosen()[0] });
    input.focus();
  };
  const clear = html("button", { type: "button", "aria-label": `Clear ${label}`, title: "Clear", onclick }, "×");
  el.append(input, clear, popup);
  model.on("change:options", draw);
  model.on("change:chosen", draw);
  draw();
}

export default { render };
