// A Graphviz drawing with zoom and pan. A click reports the vertex.
// It starts no smaller than its type can be read at, and scrolls if it must.

const LEAST_TYPE = 11.2; // px

function render({ model, el }) {
  const canvas = html("div", { class: "sw-canvas" });
  const frame = html("div", { class: "sw-frame", tabindex: 0, role: "group" }, canvas);
  let [extent, least, dragged] = ["", 0, false];

  // The drawing's width in px; with none, it fits the frame, but is at least `floor` wide.
  const resize = (width, floor = 0) => {
    canvas.style.width = width ? `${width}px` : "";
    canvas.style.minWidth = `${floor}px`;
  };
  const zoom = (factor, x = frame.clientWidth / 2, y = frame.clientHeight / 2) => {
    const [before, left, top] = [canvas.offsetWidth, frame.scrollLeft + x, frame.scrollTop + y];
    resize(Math.min(Math.max(before * factor, frame.clientWidth / 4), 24 * frame.clientWidth));
    const change = canvas.offsetWidth / before;
    frame.scrollTo(left * change - x, top * change - y);
  };
  const mark = () => {
    const marks = model.get("marks");
    for (const vertex of canvas.querySelectorAll(".vertex")) vertex.dataset.mark = marks[vertex.dataset.vertex] ?? "";
  };
  const draw = () => {
    canvas.innerHTML = model.get("svg"); // drawn and escaped by this package
    const drawing = canvas.querySelector("svg");
    el.classList.toggle("sw-empty", !drawing);
    if (!drawing) return;
    const box = drawing.viewBox.baseVal;
    frame.style.setProperty("--sw-shape", box.width / box.height);
    frame.style.setProperty("--sw-natural", `${box.width / 8}em`);
    const sizes = [...drawing.querySelectorAll("text[font-size]")].map((text) => +text.getAttribute("font-size"));
    least = (box.width * LEAST_TYPE) / sizes.reduce((a, b) => Math.min(a, b), 14);
    el.style.setProperty("--sw-least", `${least + 2}px`);
    for (const vertex of canvas.querySelectorAll(".vertex")) {
      const name = vertex.id;
      const label = vertex.querySelector("a")?.getAttribute("xlink:title");
      const choose = () => dragged || model.send({ vertex: name });
      fill(vertex, { "data-vertex": name, "aria-label": label, ...onActivate(choose) }, []);
    }
    // Ids would clash with those of other drawings on the page, and Graphviz's titles are ids.
    for (const node of canvas.querySelectorAll("[id]")) node.removeAttribute("id");
    for (const title of canvas.querySelectorAll("title")) title.remove();
    // Recolouring keeps the view; another drawing starts afresh.
    const size = `${canvas.querySelectorAll(".vertex").length}`;
    if (size !== extent || !canvas.style.width) resize(0, least);
    extent = size;
    mark();
  };

  frame.addEventListener("pointerdown", (down) => {
    if (down.pointerType !== "mouse" || down.target === frame) return; // fingers and scroll bars need no help
    const [left, top] = [frame.scrollLeft, frame.scrollTop];
    const done = new AbortController();
    const move = (event) => {
      const [dx, dy] = [event.clientX - down.clientX, event.clientY - down.clientY];
      dragged ||= Math.hypot(dx, dy) > 4;
      if (dragged) frame.scrollTo(left - dx, top - dy);
    };
    const stop = () => {
      done.abort();
      setTimeout(() => (dragged = false));
    };
    window.addEventListener("pointermove", move, done);
    for (const name of ["pointerup", "pointercancel"]) window.addEventListener(name, stop, done);
  });
  const wheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls
    event.preventDefault();
    const box = frame.getBoundingClientRect();
    zoom(Math.exp(-event.deltaY / 300), event.clientX - box.left, event.clientY - box.top);
  };
  frame.addEventListener("wheel", wheel, { passive: false });

  const button = (text, label, onclick) => html("button", { type: "button", "aria-label": label, title: label, onclick }, text);
  const tools = [button("+", "Zoom in", () => zoom(1.5)), button("−", "Zoom out", () => zoom(1 / 1.5)), button("Fit", "Fit to the frame", () => resize(0))];
  const title = html("b");
  const retitle = () => (title.textContent = frame.ariaLabel = model.get("title"));
  el.append(html("div", { class: "sw-chart-title" }, title, html("span", { class: "sw-tools" }, tools)), frame);
  model.on("change:svg", draw);
  model.on("change:marks", mark);
  model.on("change:title", retitle);
  retitle();
  draw();
}

export default { render };
