// Asks Python for a file when clicked, and saves it from the view that asked.

function render({ model, el }) {
  const view = `${Math.random()}`;
  const wait = (waiting) => {
    button.ariaBusy = `${waiting}`;
    button.textContent = waiting ? "Making the file…" : model.get("label");
  };
  const onclick = () => {
    if (button.ariaBusy === "true") return;
    wait(true);
    model.send({ view });
  };
  const button = html("button", { type: "button", class: "jupyter-button widget-button", onclick });
  wait(false);
  el.append(button);
  model.on("msg:custom", (message, buffers) => {
    if (message.view !== view) return;
    wait(false);
    if (!message.name) return;
    const href = URL.createObjectURL(new Blob(buffers));
    html("a", { href, download: message.name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  });
}

export default { render };
