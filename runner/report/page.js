// The page can be read without this script. It adds sorting, and unfolds tables for printing.

// List a table's rows, each with its details. A row also gets the name of its group, which shows
// while the table is sorted. The groups' headings and subtotals are then hidden.
function unitsOf(table) {
  const units = [];
  let group = "";
  for (const row of table.tBodies[0].rows) {
    if (row.matches(".detail")) units.at(-1).push(row);
    else units.push([row]);
    if (row.matches(".heading")) group = row.textContent.trim();
    if (row.matches(".plain") && group) {
      const part = document.createElement("span");
      row.cells[0].prepend(Object.assign(part, { className: "part", textContent: `${group}: ` }));
    }
  }
  const subtotals = group ? units.filter(([row]) => row.matches(".total")).slice(0, -1) : [];
  for (const row of subtotals.flat()) row.classList.add("subtotal");
  return units;
}

function sorted(units, column, sign) {
  const value = ([row]) => {
    const cell = row.cells[column], text = cell.textContent.replace(/[<,]/g, "");
    return cell.matches(".label") ? text : parseFloat(text) * (/\d ms/.test(text) ? 0.001 : 1);
  };
  const compare = (a, b) => typeof a === "string"
    ? sign * a.localeCompare(b, undefined, { numeric: true })
    : isNaN(a) - isNaN(b) || sign * (a - b);
  const isPlain = ([row]) => row.matches(".plain");
  const plain = units.filter(isPlain).sort((a, b) => compare(value(a), value(b)));
  return [...plain, ...units.filter(unit => !isPlain(unit))];
}

for (const table of document.querySelectorAll(".scroll table")) {
  const headings = table.tHead.rows[0].cells;
  let units;
  for (const heading of headings) {
    // Clicks go from ascending to descending, and then back to the first order.
    const sort = () => {
      const sign = { ascending: -1, descending: 0 }[heading.ariaSort] ?? 1;
      for (const other of headings) other.ariaSort = null;
      if (sign) heading.ariaSort = sign > 0 ? "ascending" : "descending";
      units ??= unitsOf(table);
      table.classList.toggle("sorted", sign !== 0);
      table.tBodies[0].append(...(sign ? sorted(units, heading.cellIndex, sign) : units).flat());
    };
    heading.tabIndex = 0;
    heading.title = "Sort by this column";
    heading.addEventListener("click", sort);
    heading.addEventListener("keydown", event => event.key === "Enter" && sort());
  }
}

let unfolded = [];
addEventListener("beforeprint", () => {
  unfolded = [...document.querySelectorAll("details:not([open])")];
  for (const part of unfolded) part.open = true;
});
addEventListener("afterprint", () => unfolded.forEach(part => part.open = false));
