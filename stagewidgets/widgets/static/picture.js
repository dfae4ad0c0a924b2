// A Graphviz drawing with zoom and pan. A click reports the vertex.

function render({ model, el }) {
  const frame = html("div", { class: "sw-frame" });
  const sheet = html("div", { class: "sw-canvas" });
  let view = { x: 0, y: 0, scale: 1 };
  let extent = "";
  let dragged = false;

  const show = (next) => {
    view = next;
    sheet.style.transform = `translate(${view.x}px, ${view.y}px) scale(${view.scale})`;
  };
  const fit = () => show({ x: 0, y: 0, scale: 1 });
  const zoom = (factor, x = frame.clientWidth / 2, y = frame.clientHeight / 2) => {
    const scale = Math.min(Math.max(view.scale * factor, 0.5), 24);
    const change = scale / view.scale;
    show({ x: x - (x - view.x) * change, y: y - (y - view.y) * change, scale });
  };
  const mark = () => {
    const marks = model.get("marks");
    for (const vertex of sheet.querySelectorAll(".vertex")) vertex.dataset.mark = marks[vertex.dataset.vertex] ?? "";
  };
  const draw = () => {
    sheet.innerHTML = model.get("svg"); // drawn and escaped by this package
    const drawing = sheet.querySelector("svg");
    el.classList.toggle("sw-empty", !drawing);
    if (!drawing) return;
    const box = drawing.viewBox.baseVal;
    frame.style.aspectRatio = `${box.width} / ${box.height}`;
    frame.style.maxWidth = `${box.width / 8}em`;
    for (const vertex of sheet.querySelectorAll(".vertex")) {
      const name = vertex.id;
      const label = vertex.querySelector("a")?.getAttribute("xlink:title");
      const choose = () => dragged || model.send({ vertex: name });
      fill(vertex, { "data-vertex": name, "aria-label": label, ...onActivate(choose) }, []);
    }
    // Ids would clash with those of other drawings on the page, and Graphviz's titles are ids.
    for (const node of sheet.querySelectorAll("[id]")) node.removeAttribute("id");
    for (const title of sheet.querySelectorAll("title")) title.remove();
    // Recolouring keeps the view; another drawing starts whole.
    const size = `${sheet.querySelectorAll(".vertex").length}`;
    if (size !== extent) fit();
    extent = size;
    mark();
  };

  frame.addEventListener("pointerdown", (down) => {
    const start = view;
    const done = new AbortController();
    const move = (event) => {
      const [dx, dy] = [event.clientX - down.clientX, event.clientY - down.clientY];
      dragged ||= Math.hypot(dx, dy) > 4;
      if (dragged) show({ ...start, x: start.x + dx, y: start.y + dy });
    };
    const stop = () => {
      done.abort();
      setTimeout(() => (dragged = false));
    };
    window.addEventListener("pointermove", move, done);
    for (const name of ["pointerup", "pointercancel"]) window.addEventListener(name, stop, done);
  });
  const wheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page
    event.preventDefault();
    const box = frame.getBoundingClientRect();
    zoom(Math.exp(-event.deltaY / 300), event.clientX - box.left, event.clientY - box.top);
  };
  frame.addEventListener("wheel", wheel, { passive: false });

  const button = (text, label, onclick) => html("button", { type: "button", "aria-label": label, title: label, onclick }, text);
  const tools = [button("+", "Zoom in", () => zoom(1.5)), button("−", "Zoom out", () => zoom(1 / 1.5)), button("Fit", "Show all", fit)];
  const title = html("b");
  const retitle = () => (title.textContent = model.get("title"));
  frame.append(sheet);
  el.append(html("div", { class: "sw-chart-title" }, title, html("span", { class: "sw-tools" }, tools)), frame);
  model.on("change:svg", draw);
  model.on("change:marks", mark);
  model.on("change:title", retitle);
  retitle();
  draw();
}

export default { render };
