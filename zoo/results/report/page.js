"use strict";

const collator = new Intl.Collator("en", { numeric: true });

function keyOf(cell) {
  return "value" in cell.dataset ? Number(cell.dataset.value) : cell.textContent;
}

function sortBy(header) {
  const table = header.closest("table");
  const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const rows = [...table.tBodies[0].rows].sort((first, second) => {
    const [a, b] = [first, second].map((row) => keyOf(row.cells[header.cellIndex]));
    // Blank cells stay last in either direction.
    if (a === "" || b === "") return (a === "") - (b === "");
    return sign * (typeof a === "number" && typeof b === "number" ? a - b : collator.compare(a, b));
  });
  table.tBodies[0].append(...rows);
  for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}

for (const header of document.querySelectorAll("th")) {
  header.addEventListener("click", () => sortBy(header));
}

for (const figure of document.querySelectorAll("figure")) {
  const link = document.createElement("a");
  link.href = figure.querySelector("img").src;
  link.download = `${figure.dataset.name}.svg`;
  link.textContent = "Save as SVG";
  figure.querySelector("figcaption").append(link);
}
