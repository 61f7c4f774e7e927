// Mends the theme's pages for readers who use a keyboard, a screen reader or a narrow screen.
(() => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const ROUNDING = 2; // pixels by which a formula or table may exceed its box, and still be whole

  // The theme's link stops short of the page's toolbar, and leaves the focus behind.
  function skipToArticle() {
    const [link, article] = [document.querySelector(".skip-link a"), document.querySelector("article.bd-article")];
    if (!link || !article) return;
    article.tabIndex = -1;
    link.addEventListener("click", (click) => {
      click.preventDefault();
      article.focus();
    });
  }

  // Voice control finds a control by the words that it shows, so no other label may replace them.
  function nameControls() {
    all(".cell details.hide > summary, .search-button-field").forEach((shown) => shown.removeAttribute("aria-label"));
    all(".theme-switch-button [title]").forEach((icon) => icon.removeAttribute("title"));
    for (const arrow of all(".bd-docs-nav li > details > summary")) {
      arrow.ariaLabel = `Pages under ${arrow.closest("li").querySelector("a").textContent.trim()}`;
    }
    document.querySelector(".bd-sidebar-primary")?.setAttribute("role", "complementary");
  }

  // The empty corner of a table heads nothing, and a screen reader should not announce it as a header.
  function demoteEmptyHeaders() {
    for (const header of all("article th:not(:has(:not(p)))").filter((cell) => !cell.textContent.trim())) {
      const cell = document.createElement("td");
      [cell.colSpan, cell.rowSpan] = [header.colSpan, header.rowSpan];
      header.replaceWith(cell);
    }
  }

  // A formula or table that is wider than its box gets a cue, and a tab stop so that the arrow keys can scroll it.
  function markIfCutOff(box) {
    const isCutOff = box.querySelector("mjx-math, table").offsetWidth > box.clientWidth + ROUNDING;
    box.classList.toggle("cut-off", isCutOff);
    if (isCutOff) box.tabIndex = 0;
    else box.removeAttribute("tabindex");
  }

  // A box changes size when the window does, and when a folded part is opened.
  async function watchWidths() {
    await window.MathJax?.startup?.promise;
    const observer = new ResizeObserver((changes) => {
      requestAnimationFrame(() => changes.forEach(({ target }) => markIfCutOff(target))); // the cue resizes it again
    });
    const formulas = all("span.math:has(mjx-math), div.math > mjx-container");
    const tables = all("article div:has(> table)").filter((box) => getComputedStyle(box).overflowX === "auto");
    [...formulas, ...tables].forEach((box) => observer.observe(box));
  }

  addEventListener("DOMContentLoaded", () => {
    skipToArticle();
    nameControls();
    demoteEmptyHeaders();
    watchWidths();
  });
})();
