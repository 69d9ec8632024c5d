// The table of items. Only one page of rows is ever in the document, so it stays quick with any number.
(() => {
  const PAGE = 25;
  const element = (name) => document.getElementById(`items-${name}`);
  const { header, keys, sorted, rows } = JSON.parse(element("data").textContent);
  const collator = new Intl.Collator("en", { numeric: true });
  const formats = header.map((_, column) => {
    const largest = column < keys ? 0 : rows.reduce((most, row) => Math.max(most, Math.abs(row[column])), 0);
    const digits = largest > 0 ? Math.min(6, Math.max(1, 3 - Math.floor(Math.log10(largest)))) : 0;
    return new Intl.NumberFormat("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
  });
  let [column, direction, page, shown] = [sorted, -1, 0, rows];

  const add = (parent, tag, text) => Object.assign(parent.appendChild(document.createElement(tag)), { textContent: text });

  function draw() {
    element("body").replaceChildren();
    for (const row of shown.slice(page * PAGE, (page + 1) * PAGE)) {
      const line = add(element("body"), "tr", "");
      row.forEach((cell, place) => add(line, "td", place < keys ? cell : cell === null ? "-" : formats[place].format(cell)));
    }
    const last = Math.min(shown.length, (page + 1) * PAGE);
    element("count").textContent = shown.length ? `${page * PAGE + 1} to ${last} of ${shown.length}` : "No item matches";
    element("previous").disabled = page === 0;
    element("next").disabled = last === shown.length;
    [...element("head").children].forEach((cell, place) =>
      cell.setAttribute("aria-sort", place !== column ? "none" : direction > 0 ? "ascending" : "descending"));
  }

  function search() {
    const words = element("search").value.toLowerCase().split(/\s+/).filter((word) => word && word !== "/");
    shown = rows.filter((row) => words.every((word) => row.slice(0, keys).some((key) => key.toLowerCase().includes(word))));
    page = 0;
    draw();
  }

  header.forEach((name, place) => {
    const cell = add(element("head"), "th", "");
    cell.scope = "col";
    add(cell, "button", name).onclick = () => {
      [column, direction] = [place, place === column ? -direction : place < keys ? 1 : -1];
      rows.sort(({ [place]: a }, { [place]: b }) =>
        (a === null) - (b === null) || direction * (place < keys ? collator.compare(a, b) : a - b));
      search();
    };
  });
  element("search").oninput = search;
  for (const [name, step] of [["previous", -1], ["next", 1]]) {
    element(name).onclick = () => {
      page += step;
      draw();
    };
  }
  draw();
})();
