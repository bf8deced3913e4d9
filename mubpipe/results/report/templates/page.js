// Sorting, search and saving. A page is whole without them, and no text is ever parsed as markup.
"use strict";

const collator = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });

function sortKey(cell) {
  if (!cell || cell.dataset.value === "") return null;
  return "value" in cell.dataset ? Number(cell.dataset.value) : cell.textContent.trim();
}

// Cells without a value go last in both directions.
function compare(a, b, direction) {
  if (a === null || b === null) return (a === null) - (b === null);
  return direction * (typeof a === "number" ? a - b : collator.compare(a, b));
}

function enhanceTable(box) {
  const body = box.querySelector("tbody");
  const headings = [...box.querySelectorAll("thead th")];
  const [search, count, more] = ["input", "output", ".more"].map((part) => box.querySelector(part));
  const rows = [...body.rows].map((element) => ({
    element,
    text: [...element.cells]
      .filter((cell) => !cell.matches(".number"))
      .map((cell) => cell.textContent)
      .join("\n")
      .toLowerCase(),
  }));
  let limit = Number(box.dataset.limit);

  function show() {
    const query = search ? search.value.trim().toLowerCase() : "";
    let matches = 0;
    for (const { element, text } of rows) {
      element.hidden = !text.includes(query) || ++matches > limit;
      if (element.hidden) continue;
      for (const fold of element.querySelectorAll("details")) {
        fold.open = query.length > 1 && fold.textContent.toLowerCase().includes(query);
      }
    }
    if (count) count.value = query ? `${matches} of ${rows.length}` : "";
    more.hidden = matches <= limit;
    more.textContent = `Show all ${matches.toLocaleString("en")} rows`;
  }

  function showAll() {
    limit = Infinity;
    show();
  }

  function sortBy(heading, column) {
    const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    for (const row of rows) row.key = sortKey(row.element.cells[column]);
    rows.sort((a, b) => compare(a.key, b.key, direction));
    body.replaceChildren();
    for (const { element } of rows) body.append(element);
    show();
  }

  // A link may point at a row that the limit or a search hides.
  function revealTarget() {
    const target = document.getElementById(location.hash.slice(1));
    if (!target || !target.hidden || !body.contains(target)) return;
    if (search) search.value = "";
    showAll();
    target.scrollIntoView();
  }

  headings.forEach((heading, column) => {
    heading.addEventListener("click", () => sortBy(heading, column));
  });
  more.addEventListener("click", showAll);
  addEventListener("hashchange", revealTarget);
  if (search) {
    search.parentElement.hidden = false;
    search.addEventListener("input", show);
  }
  show();
  revealTarget();
}

function enhanceSaveButton(button) {
  button.hidden = false;
  button.addEventListener("click", () => {
    const svg = new XMLSerializer().serializeToString(button.closest("figure").querySelector("svg"));
    const page = location.pathname.split("/").pop().replace(/\.html$/, "");
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([svg], { type: "image/svg+xml" }));
    link.download = `${page === "index" ? "" : `${page}-`}${button.dataset.save}.svg`;
    link.click();
  });
}

document.querySelectorAll(".table").forEach(enhanceTable);
document.querySelectorAll("[data-save]").forEach(enhanceSaveButton);
