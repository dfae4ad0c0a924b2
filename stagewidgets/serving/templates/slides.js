// Shows the notebook's cells as slides of one fixed size, scaled to the window.
// Cells stay where Voilà put them, since it finds their outputs by position.

const [WIDTH, HEIGHT] = [1280, 720];
const deck = document.getElementById("rendered_cells");
const sheet = deck.firstElementChild;
const cells = [...sheet.querySelectorAll(":scope > [cell-index]")];

// A step is what one key press shows: a slide, or the same slide with one more fragment.
const steps = [];
for (const cell of cells) {
  const role = cell.querySelector("[data-role]")?.dataset.role ?? "hidden";
  cell.dataset.role = role;
  if (role === "hidden") continue;
  const last = steps.at(-1);
  if (!last || role === "slide") steps.push({ slide: (last?.slide ?? 0) + 1, cells: [] });
  else if (role === "fragment") steps.push({ slide: last.slide, cells: [...last.cells] });
  steps.at(-1).cells.push(cell);
  cell.dataset.slide = steps.at(-1).slide;
}
// A cell that fails stops the notebook. Its error must be seen, even if the cell is a hidden one.
const failed = cells.find((cell) => cell.querySelector("[data-failed]"));
if (failed || !steps.length) steps.splice(0, Infinity, { slide: 1, cells: failed ? [failed] : [] });

const button = (text, label, onclick) => Object.assign(document.createElement("button"), { textContent: text, ariaLabel: label, onclick });
const counter = Object.assign(document.createElement("span"), { ariaLive: "polite" });
const nav = Object.assign(document.createElement("nav"), { ariaLabel: "Slides" });
nav.append(button("‹", "Previous slide", () => show(at - 1)), counter, button("›", "Next slide", () => show(at + 1)));
deck.append(nav);

let at = 0;
function show(step) {
  at = Math.min(Math.max(step, 0), steps.length - 1);
  const { slide, cells: shown } = steps[at];
  for (const cell of cells) {
    // A fragment that is still to come keeps its place, so that nothing jumps when it appears.
    cell.dataset.state = shown.includes(cell) ? "shown" : !failed && +cell.dataset.slide === slide ? "coming" : "away";
  }
  counter.textContent = `${slide} / ${steps.at(-1).slide}`;
  history.replaceState(null, "", `#${at + 1}`);
  fit();
}

function fit() {
  deck.style.setProperty("--scale", Math.min(innerWidth / WIDTH, innerHeight / HEIGHT));
  sheet.style.setProperty("--shrink", Math.min(1, HEIGHT / (sheet.offsetHeight || HEIGHT))); // an overfull slide
}

const CLICKER = { PageDown: 1, PageUp: -1 };
const MOVES = { ...CLICKER, ArrowRight: 1, ArrowDown: 1, " ": 1, ArrowLeft: -1, ArrowUp: -1, Home: -Infinity, End: Infinity };

// Fields, sliders and lists keep their keys, but for the two that a presenter's clicker sends.
function usesKey(control, key) {
  if (control.closest("input:not([type=checkbox]), select, textarea, [contenteditable], [role=slider]")) return !(key in CLICKER);
  return key === " " && Boolean(control.closest("button, input, summary, [role=button]"));
}

function onKey(event) {
  const { key, target } = event;
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  if (key === "Escape") return target.blur();
  if (usesKey(target, key)) return;
  if (key in MOVES) show(at + (key === " " && event.shiftKey ? -1 : MOVES[key]));
  else if (key !== "f") return;
  else if (document.fullscreenElement) document.exitFullscreen();
  else document.documentElement.requestFullscreen();
  event.preventDefault();
  event.stopPropagation();
}

const followAddress = () => show((parseInt(location.hash.slice(1)) || 1) - 1);
addEventListener("keydown", onKey, true);
addEventListener("resize", fit);
addEventListener("hashchange", followAddress);
new ResizeObserver(fit).observe(sheet);
followAddress();
