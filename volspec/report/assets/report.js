// Draws the charts one after another, so that the top of the page is there at once.
(async () => {
  const config = { font: "system-ui, sans-serif" };
  for (const holder of document.querySelectorAll(".vs-chart")) {
    const spec = JSON.parse(holder.nextElementSibling.textContent);
    const theme = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    const options = { actions: false, renderer: "svg", ast: true, config, tooltip: { theme } };
    await vegaEmbed(holder, { ...spec, width: "container" }, options).catch(console.error);
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.drawn = "true";
})();
