const collator = new Intl.Collator("en", { numeric: true });

function keyOf(cell) {
  return "value" in cell.dataset ? Number(cell.dataset.value) : cell.textContent;
}

function sortBy(header) {
  const table = header.closest("table");
  const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const rows = [...table.tBodies[0].rows].sort((first, second) => {
    const [a, b] = [first, second].map((row) => keyOf(row.cells[header.cellIndex]));
    // Blank cells stay last in either direction, and words follow numbers.
    const late = (key) => (key === "") + (typeof key === "string");
    return late(a) - late(b) || sign * (late(a) ? collator.compare(a, b) : a - b);
  });
  table.tBodies[0].append(...rows);
  for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}

// Keep the rows whose name, kind or notes hold all the words between two commas.
function addFilter(chart) {
  const rows = JSON.parse(chart.dataset.chart).rows;
  const table = chart.parentElement.querySelector("table");
  const controls = add(chart, "div", { class: "controls" });
  const hint = "A name, or: network, classical";
  const input = add(add(controls, "label", {}, "Filter"), "input", { type: "search", placeholder: hint });
  const count = add(controls, "output");
  table.parentElement.before(controls);
  input.addEventListener("input", () => {
    const wishes = input.value.toLowerCase().split(",").filter((wish) => wish.trim());
    for (const row of table.tBodies[0].rows) {
      const { kind } = rows.find(({ link }) => link === row.querySelector("a").hash);
      const words = [...row.querySelectorAll("td:not(.number)")].map((cell) => cell.textContent);
      const text = [kind, ...words].join(" ").toLowerCase();
      row.hidden = wishes.length && !wishes.some((wish) => wish.split(" ").every((word) => text.includes(word)));
    }
    count.textContent = `${table.querySelectorAll("tbody tr:not([hidden])").length} of ${rows.length} rows`;
    chart.dispatchEvent(new Event("change"));
  });
}

document.querySelectorAll(".chart.cost").forEach(addFilter);

document.addEventListener("click", (event) => {
  const { target } = event;
  const row = target.closest("a[href^='#row-']");
  if (row) {
    event.preventDefault();
    const dialog = document.getElementById(row.getAttribute("href").slice(1));
    dialog.showModal();
    for (const chart of dialog.querySelectorAll(".chart")) chart.dispatchEvent(new Event("change"));
  } else if (target.closest("th")) {
    sortBy(target.closest("th"));
  } else if (target.matches("dialog, dialog header button")) {
    target.closest("dialog").close();
  }
});

for (const figure of document.querySelectorAll("figure")) {
  const file = { href: figure.querySelector("img").src, download: `${figure.dataset.name}.svg` };
  add(figure.querySelector("figcaption"), "a", file, "Save as SVG");
}
