// A click enlarges a figure, and the labels of a table's rows stay in view.
function enlarge(link) {
  const dialog = document.body.appendChild(document.createElement("dialog"));
  dialog.className = "enlarged";
  const close = Object.assign(document.createElement("button"), { textContent: "close" });
  const alt = link.querySelector("img")?.alt ?? link.title;
  dialog.append(close, Object.assign(new Image(), { src: link.href, alt }));
  dialog.addEventListener("click", () => dialog.close());
  dialog.addEventListener("close", () => dialog.remove());
  dialog.showModal();
}

// Each level of labels sticks just right of the one before it, and below the head.
function placeLabels(table) {
  table.style.setProperty("--head-height", `${table.tHead?.offsetHeight ?? 0}px`);
  for (const label of table.querySelectorAll("th")) label.style.left = "";
  const heads = [...(table.tHead?.rows ?? [])];
  const first = [...table.querySelector("tbody tr:not(.group)").cells].filter((cell) => cell.tagName === "TH");
  let left = 0;
  first.forEach((cell, level) => {
    const column = [...table.querySelectorAll(`tbody th.level${level}`), ...heads.map((row) => row.cells[level])];
    const width = cell.getBoundingClientRect().width;
    for (const label of column) {
      label.classList.add("label");
      label.style.left = `${left}px`;
    }
    left += width;
  });
}

function hintAtScrolling(holder) {
  if (holder.previousElementSibling?.matches(".hint")) holder.previousElementSibling.remove();
  const ways = [];
  if (holder.scrollHeight > holder.clientHeight + 1) ways.push("down ↓");
  if (holder.scrollWidth > holder.clientWidth + 1) ways.push("sideways →");
  if (ways.length) holder.insertAdjacentHTML("beforebegin", `<div class="hint">This table scrolls ${ways.join(" and ")}</div>`);
}

document.addEventListener("DOMContentLoaded", () => {
  for (const link of document.querySelectorAll("a.enlarge")) {
    link.addEventListener("click", (event) => {
      if (event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      enlarge(link);
    });
  }
  const watcher = new ResizeObserver((entries) => entries.forEach((entry) => placeLabels(entry.target)));
  document.querySelectorAll(".result table").forEach((table) => watcher.observe(table));

  const hinter = new ResizeObserver((entries) => entries.forEach((entry) => hintAtScrolling(entry.target)));
  document.querySelectorAll(".scrolls").forEach((holder) => hinter.observe(holder));

  // A link to a folded table opens it.
  const openTarget = () => {
    const fold = document.getElementById(location.hash.slice(1))?.querySelector(":scope.result details");
    if (fold) fold.open = true;
  };
  addEventListener("hashchange", openTarget);
  openTarget();
});
