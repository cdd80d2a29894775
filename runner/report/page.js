// The page can be read without this script. It adds sorting, and unfolds tables for printing.

function sortBy(table, column, sign) {
  const body = table.tBodies[0];
  const value = unit => {
    const text = unit[0].cells[column].textContent.replace(/[<,]/g, "");
    const number = parseFloat(text) * (/\d ms/.test(text) ? 0.001 : 1);
    return unit[0].cells[column].classList.contains("label") ? text : number;
  };
  const compare = (a, b) => typeof a === "string"
    ? sign * a.localeCompare(b, undefined, { numeric: true })
    : isNaN(a) - isNaN(b) || sign * (a - b);
  // A row moves with its details. Headings and totals stay where they are.
  const sorted = [];
  let part = [];
  const endPart = () => {
    sorted.push(...part.sort((a, b) => compare(value(a), value(b))).flat());
    part = [];
  };
  for (const row of [...body.rows]) {
    if (row.classList.contains("plain")) part.push([row]);
    else if (row.classList.contains("detail") && part.length) part.at(-1).push(row);
    else { endPart(); sorted.push(row); }
  }
  endPart();
  body.append(...sorted);
}

for (const heading of document.querySelectorAll("thead th")) {
  const sort = () => {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.cells) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    sortBy(heading.closest("table"), heading.cellIndex, sign);
  };
  heading.tabIndex = 0;
  heading.title = "Sort by this column";
  heading.addEventListener("click", sort);
  heading.addEventListener("keydown", event => event.key === "Enter" && sort());
}

let unfolded = [];
addEventListener("beforeprint", () => {
  unfolded = [...document.querySelectorAll("details:not([open])")];
  for (const part of unfolded) part.open = true;
});
addEventListener("afterprint", () => unfolded.forEach(part => part.open = false));
