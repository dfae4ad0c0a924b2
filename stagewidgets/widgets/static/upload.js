// Sends a file in pieces: Jupyter drops the connection on one message above 10 MB.

const PIECE = 2 ** 20;

function render({ model, el }) {
  const send = async () => {
    const file = input.files[0];
    if (!file) return;
    const about = { name: file.name, size: file.size };
    if (file.size > model.get("limit")) model.send({ ...about, offset: 0 });
    else {
      const content = await file.arrayBuffer();
      for (let offset = 0; offset === 0 || offset < file.size; offset += PIECE) {
        model.send({ ...about, offset }, undefined, [content.slice(offset, offset + PIECE)]);
      }
    }
    input.value = ""; // so that the same file can be chosen again
  };
  const input = html("input", { type: "file", hidden: true, onchange: send });
  const button = { type: "button", class: "jupyter-button widget-button", onclick: () => input.click() };
  el.append(html("button", button, "Open a file…"), input);
}

export default { render };
