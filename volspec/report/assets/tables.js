// Sorts and searches every table. The listeners sit on the document, since tables come and go.
if (!window.volspecTables) {
  window.volspecTables = true;
  const names = new Intl.Collator("en", { numeric: true });

  document.addEventListener("click", (event) => {
    const head = event.target.closest?.(".vs-table th");
    if (!head) return;
    const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of head.parentElement.cells) other.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", sign === 1 ? "ascending" : "descending");
    const body = head.closest("table").tBodies[0];
    const missing = (cell) => cell.classList.contains("vs-missing");
    const order = (a, b) =>
      missing(a) - missing(b) ||
      sign * (a.dataset.value - b.dataset.value || names.compare(a.textContent, b.textContent));
    const place = head.cellIndex;
    body.append(...[...body.rows].sort((a, b) => order(a.cells[place], b.cells[place])));
  });

  document.addEventListener("input", (event) => {
    if (!event.target.matches?.(".vs-table input")) return;
    const words = event.target.value.toLowerCase().split(/\s+/);
    for (const row of event.target.closest(".vs-table").querySelectorAll("tbody tr")) {
      const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
      row.hidden = !words.every((word) => text.includes(word));
    }
  });
}
