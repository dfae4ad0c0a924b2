// Asks Python for a file when clicked, and saves it from the view that asked.

function render({ model, el }) {
  const view = `${Math.random()}`;
  const onclick = () => model.send({ view });
  el.append(html("button", { type: "button", class: "jupyter-button widget-button", onclick }, model.get("label")));
  model.on("msg:custom", (message, buffers) => {
    if (message.view !== view) return;
    const href = URL.createObjectURL(new Blob(buffers));
    html("a", { href, download: message.name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  });
}

export default { render };
