// Shared by every view. Text goes in as text nodes, never as markup.

// JupyterLab takes arrows and letters on a focused control as commands for the notebook, unless
// that very control says otherwise. Keys that run or save the notebook are left to it.
if (!window.swKeepsKeys) {
  window.swKeepsKeys = true;
  const claim = ({ target, key, ctrlKey, metaKey, altKey, shiftKey }) => {
    const ours = !(ctrlKey || metaKey || altKey || key === "Escape" || (shiftKey && key === "Enter"));
    if (target.closest?.(".sw-root")) target.toggleAttribute("data-lm-suppress-shortcuts", ours);
  };
  window.addEventListener("keydown", claim, true);
}

// If a script takes over two seconds to load, as on a busy machine, anywidget still draws its view
// but drops every message from the kernel for good. Such a model is given ipywidgets' own handler,
// and asks for the state that it missed.
function keepListening({ model }) {
  const mend = async () => {
    const whole = await model.widget_manager.get_model(model.get("comm_id"));
    try {
      await whole._handle_comm_msg({ content: { data: { method: "probe" } } });
    } catch {
      const plain = Object.getPrototypeOf(Object.getPrototypeOf(whole));
      whole.comm.on_msg(plain._handle_comm_msg.bind(whole));
      whole.comm.send({ method: "request_state" }, {});
    }
  };
  // Not awaited, as the probe waits for this function. Other hosts have no such manager.
  mend().catch(() => {});
}

function listen(node, type, handler) {
  node.handlers ??= {};
  if (!(type in node.handlers)) node.addEventListener(type, (event) => node.handlers[type]?.(event));
  node.handlers[type] = handler;
}

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) listen(node, name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child != null && child !== false));
  return node;
}

function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// Makes `parent` hold what `fresh` describes, but keeps each node that has the same `data-key`, or
// else the same place. Replacing a control would lose its focus, a half-made click and typed text.
function patch(parent, fresh) {
  const keyed = (nodes) => {
    const seen = {};
    return new Map(
      [...nodes].map((node) => {
        const key = `${node.nodeName} ${node.dataset?.key ?? ""}`;
        return [`${key} ${(seen[key] = (seen[key] ?? 0) + 1)}`, node];
      }),
    );
  };
  const [had, wanted] = [keyed(parent.childNodes), keyed(fresh)];
  for (const [key, node] of had) if (!wanted.has(key)) node.remove();
  let next = parent.firstChild;
  for (const [key, model] of wanted) {
    const node = had.get(key) ?? model;
    if (node !== model) update(node, model);
    // Moving a node blurs it, so the others make way for the one with the focus.
    if (node === next || (had.has(key) && node.contains(document.activeElement))) next = node.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function update(node, model) {
  if (node.nodeType === Node.TEXT_NODE) return void (node.data !== model.data && (node.data = model.data));
  const { value, checked } = node === document.activeElement ? node : model;
  for (const name of node.getAttributeNames()) if (name !== "open" && !model.hasAttribute(name)) node.removeAttribute(name);
  for (const each of model.attributes) if (node.getAttribute(each.name) !== each.value) node.setAttribute(each.name, each.value);
  for (const type in { ...node.handlers, ...model.handlers }) listen(node, type, model.handlers?.[type]);
  patch(node, [...model.childNodes]);
  if (node.matches("input, select") && node.value !== value) node.value = value;
  if (node.matches("input")) node.checked = checked;
}

// Returns the element's font size, and a function that measures text in its font.
function typography(el) {
  const style = getComputedStyle(el);
  const context = document.createElement("canvas").getContext("2d");
  context.font = `${style.fontSize} ${style.fontFamily}`;
  return [parseFloat(style.fontSize), (text) => context.measureText(text).width];
}

// Draws now, and again when the data, the width or the type size changes.
function drawWhenNeeded(model, el, draw, show = (stage, parts) => stage.replaceChildren(...parts)) {
  const ruler = html("div", { class: "sw-ruler" });
  const stage = html("div");
  el.append(ruler, stage);
  const redraw = () => {
    const spec = model.get("spec");
    if (!Object.keys(spec).length) stage.replaceChildren();
    else if (ruler.clientWidth) show(stage, draw(spec, ruler.clientWidth));
  };
  const observer = new ResizeObserver(() => requestAnimationFrame(redraw));
  observer.observe(ruler);
  model.on("change:spec", redraw);
  return () => {
    observer.disconnect();
    model.off("change:spec", redraw);
  };
}

function onActivate(action) {
  return {
    tabindex: 0,
    role: "button",
    onclick: action,
    onkeydown: (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      event.stopPropagation();
      action(event);
    },
  };
}
