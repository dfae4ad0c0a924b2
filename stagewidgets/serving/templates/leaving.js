// Leaving the page: ask first if there is work to lose, and then end the page's kernel.
{
  let worked = false;
  const notice = ({ target }) => {
    worked ||= Boolean(target.closest?.(".sw-root") && !target.closest(".sw-tabs"));
  };
  for (const name of ["click", "change", "input", "drop", "pointerup"]) addEventListener(name, notice, true);

  addEventListener("beforeunload", (event) => {
    // Voilà's listener, which comes later, would end the kernel even if the user chose to stay.
    event.stopImmediatePropagation();
    if (worked) event.preventDefault();
  });

  addEventListener("pagehide", () => {
    const { baseUrl, kernelId } = JSON.parse(document.getElementById("jupyter-config-data")?.textContent || "{}");
    const proof = new FormData();
    proof.append("_xsrf", document.cookie.match(/\b_xsrf=([^;]*)/)?.[1] ?? "");
    if (kernelId) navigator.sendBeacon(`${baseUrl}voila/api/shutdown/${kernelId}`, proof);
  });

  // The Back button can bring back a page whose kernel has ended.
  addEventListener("pageshow", (event) => {
    worked = false;
    if (event.persisted) location.reload();
  });
}
