// Shared by every view. Text goes in as text nodes, never as markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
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

// Returns the element's font size, and a function that measures text in its font.
function typography(el) {
  const style = getComputedStyle(el);
  const context = document.createElement("canvas").getContext("2d");
  context.font = `${style.fontSize} ${style.fontFamily}`;
  return [parseFloat(style.fontSize), (text) => context.measureText(text).width];
}

// Draws now, and again when the data, the width or the type size changes.
function drawWhenNeeded(model, el, draw) {
  const ruler = html("div", { class: "sw-ruler" });
  const stage = html("div");
  el.append(ruler, stage);
  const redraw = () => {
    const spec = model.get("spec");
    if (!Object.keys(spec).length) stage.replaceChildren();
    else if (ruler.clientWidth) stage.replaceChildren(...draw(spec, ruler.clientWidth));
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
