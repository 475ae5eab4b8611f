const table = document.getElementById("banks");
const rows = [...table.tBodies[0].rows];
const heads = [...table.tHead.rows[0].cells];
const collator = new Intl.Collator(document.documentElement.lang, { numeric: true });
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const texts = (row, cells) => folded([...row.querySelectorAll(cells)].map((cell) => cell.textContent).join(" "));
const words = rows.map((row) => texts(row, ".text, .call, .light"));
// The word for a light or a call means just that, and no bank that has it in its name.
const states = folded(document.getElementById("search").dataset.states ?? "").split(" ");
const has = (i, word) => (states.includes(word) ? texts(rows[i], ".call, .light") : words[i]).includes(word);

document.getElementById("search").addEventListener("input", (event) => {
  const wanted = folded(event.target.value).split(/\s+/);
  rows.forEach((row, i) => (row.hidden = !wanted.every((word) => has(i, word))));
  document.getElementById("shown").textContent = rows.filter((row) => !row.hidden).length;
});

heads[0].setAttribute("aria-sort", "ascending");
heads.forEach((head, column) =>
  head.addEventListener("click", () => {
    const text = head.classList.contains("text");
    const order = head.getAttribute("aria-sort");
    const ascending = order ? order === "descending" : text || head.classList.contains("ascending");
    heads.forEach((other) => other.removeAttribute("aria-sort"));
    head.setAttribute("aria-sort", ascending ? "ascending" : "descending");
    const key = (row) => row.cells[column].dataset.sort ?? row.cells[column].textContent;
    const compare = (a, b) => (text ? collator.compare(a, b) : (+a > +b) - (+a < +b));
    // Empty cells stay at the end in both directions.
    const filled = rows.filter((row) => key(row) !== "");
    filled.sort((a, b) => compare(key(a), key(b)) * (ascending ? 1 : -1));
    table.tBodies[0].append(...filled, ...rows.filter((row) => key(row) === ""));
  }));
