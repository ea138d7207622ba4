// A click on a heading sorts by that column, and a second click reverses. Empty cells stay last.
for (const heading of document.querySelectorAll("table.sortable th")) {
  heading.addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");

    const body = heading.closest("table").tBodies[0];
    const words = new Intl.Collator("en", { numeric: true });
    const keyed = Array.from(body.rows, (row) => {
      const cell = row.cells[heading.cellIndex];
      return { row, text: cell.textContent.trim(), value: Number(cell.dataset.value) };
    });
    keyed.sort((a, b) =>
      !a.text - !b.text ||
      Number.isNaN(a.value) - Number.isNaN(b.value) ||
      sign * (a.value - b.value || words.compare(a.text, b.text)));
    body.append(...keyed.map((entry) => entry.row));
  });
}
