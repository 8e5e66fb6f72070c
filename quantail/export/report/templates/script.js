// Sorting and filtering. Everything else works without this script.
document.body.classList.add("scripted");
const MONTHS = "JanFebMarAprMayJunJulAugSepOctNovDec";
const byName = new Intl.Collator("en", { numeric: true }).compare;

// A date or a figure sorts as a number, and a missing one last.
function sortKey(cell) {
  const text = cell && cell.colSpan === 1 ? cell.textContent.trim() : "";
  const date = text.match(/^(\d+) ([A-Z][a-z]{2}) (\d{4})/);
  if (date) return Date.UTC(date[3], MONTHS.indexOf(date[2]) / 3, date[1]);
  const figure = text.replaceAll("\u2212", "-").match(/^(under )?([+-]?\d[\d,.]*)(%|\s|$|[A-Z][a-z])/);
  if (figure) return figure[1] ? 0 : Number(figure[2].replaceAll(",", ""));
  return text === "" || text === "\u2013" ? null : text;
}

function sortBy(head) {
  const body = head.closest("table").tBodies[0];
  const rows = [...body.rows].map((row) => ({ row, key: sortKey(row.cells[head.cellIndex]) }));
  const isNumeric = rows.every(({ key }) => typeof key !== "string");
  const order = head.getAttribute("aria-sort");
  const sign = order === "ascending" || (!order && isNumeric) ? -1 : 1;
  const compare = isNumeric ? (a, b) => a - b : (a, b) => byName(String(a), String(b));
  rows.sort((a, b) => (a.key === null) - (b.key === null) || sign * compare(a.key, b.key));
  body.append(...rows.map(({ row }) => row));
  for (const other of head.parentNode.cells) other.removeAttribute("aria-sort");
  head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}

function filterBy(input) {
  const words = input.value.toLowerCase().replaceAll("-", "\u2212").split(/\s+/);
  for (const row of input.closest(".findable").querySelectorAll("tbody tr")) {
    const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase().replaceAll("-", "\u2212");
    row.hidden = !words.every((word) => text.includes(word));
  }
}

// Older browsers do not open the list that holds a link's target.
function reveal() {
  const target = document.getElementById(location.hash.slice(1));
  const list = target?.closest("details:not([open])");
  if (list) {
    list.open = true;
    target.scrollIntoView();
  }
}

for (const head of document.querySelectorAll("th")) head.tabIndex = 0;
addEventListener("click", ({ target }) => target.closest("th") && sortBy(target.closest("th")));
addEventListener("keydown", ({ key, target }) => {
  if (key === "Enter" && target.matches("th")) sortBy(target);
  if (key === "Escape" && document.querySelector(".day:target")) location.hash = "closed";
});
addEventListener("input", ({ target }) => {
  if (target.type === "search") filterBy(target);
  if (target.name !== "level") return;
  for (const list of document.querySelectorAll("[data-level]")) list.open = target.id === `level-${list.dataset.level}`;
});
addEventListener("hashchange", reveal);
reveal();
