// Turns the single-page site into a book on paper. Only pdf.py loads this, in a window the size of a page's text.
window.paper = (() => {
  const article = document.querySelector("article.bd-article");
  const all = (selector, within = article) => [...within.querySelectorAll(selector)];
  const HEADINGS = "h1, h2, h3, h4, h5, h6";
  const CONTENTS_HEIGHT = 0.97; // the share of the first page that the title and contents may fill
  const SMALLEST_CONTENTS_ZOOM = 0.75; // contents that would have to be smaller run on to a second page
  const FITS_ALREADY = 0.998; // room over width; a shortfall smaller than this is rounding
  const SHRUNK_WIDTH = 0.98; // the share of its room that a wide table or formula is shrunk to
  const TALLEST_KEPT_WHOLE = 0.25; // of a page's height
  const chapters = []; // the root page, then each of the others in reading order

  function make(tag, className, ...children) {
    const element = document.createElement(tag);
    element.className = className;
    element.append(...children);
    return element;
  }

  const linkTo = (id, ...children) => Object.assign(make("a", "", ...children), { href: `#${id}` });

  // Room, inside a link, for the number of the page that the link leads to.
  const pageNumber = () => make("span", "paper-number");

  // Only the sidebar has the parts' names, above one list for each part. They are filed by the part's first page.
  function partNames() {
    const lists = all(".bd-docs-nav ul.bd-sidenav:not(.bd-sidenav__home-link)", document);
    const parts = all(".toctree-wrapper:not(.toctree-wrapper *)");
    const firstPages = parts.map((part) => part.querySelector("span[id^='document-']")?.id);
    const listed = parts.length === lists.length ? firstPages : firstPages.filter(Boolean);
    const name = (above) => (above?.matches(".caption") ? above.textContent : undefined);
    return new Map(lists.map((list, number) => [listed[number], name(list.previousElementSibling)]));
  }

  function removeTheme() {
    for (let kept = article; kept !== document.body; kept = kept.parentElement) {
      [...kept.parentElement.children].filter((other) => other !== kept).forEach((other) => other.remove());
      kept.parentElement.classList.add("paper-frame");
    }
  }

  function removeControls() {
    const controls = ".headerlink, .copybtn, .toggle-button, .sd-summary-state-marker, .sd-tab-set > input";
    all(".term-index nav").forEach((letters) => letters.remove());
    all(`${controls}, .toggle-details > summary, .cell details.hide > summary`).forEach((part) => part.remove());
    // A ledger table has its caption above it, and its summary only says "Show all".
    all(".ledger > details > summary").forEach((summary) => summary.remove());
    all(".toggle, .dropdown").forEach((box) => box.classList.remove("toggle", "dropdown", "toggle-hidden"));
    for (const folded of all("details")) {
      const summary = folded.querySelector(":scope > summary");
      const isTable = folded.matches(".survplan");
      summary?.replaceWith(make("p", isTable ? "caption" : "paper-label", ...summary.childNodes));
      const open = make("div", folded.matches(".sd-dropdown") ? "paper-box" : "", ...folded.childNodes);
      if (folded.id) open.id = folded.id;
      folded.replaceWith(open);
    }
    for (const explorer of all(".explorer")) {
      const settings = all(".live label > span", explorer).map((label) => label.textContent);
      explorer.querySelector(".live")?.remove();
      explorer.append(make("div", "paper-note", `${settings.join(". ")}. The web edition has sliders for these.`));
    }
    all("iframe, video, audio").forEach((player) => {
      player.replaceWith(make("p", "paper-note", "The web edition has a recording or an embedded page here."));
    });
  }

  // Sphinx nests each page in its parent, after an empty mark. Here each gets a box of its own, one after another.
  function separateChapters(parts, leftOut) {
    const isMark = (node) => node.matches?.("span[id^='document-']");
    const depthOf = (node) => (node ? depthOf(node.parentElement.closest(".toctree-wrapper")) + 1 : -1);
    const marks = all("span[id^='document-']").map((mark) => ({ mark, depth: depthOf(mark) }));
    chapters.push({ box: make("div", "paper-chapter", ...article.childNodes), depth: 1, name: "" });
    let part; // its name goes above the first of its pages that is printed
    for (const { mark, depth } of marks) {
      const nodes = [mark];
      for (let next = mark.nextSibling; next && !isMark(next); next = next.nextSibling) nodes.push(next);
      const name = mark.id.replace("document-", "");
      const chapter = { box: make("div", "paper-chapter", ...nodes), depth, name, part: parts.get(mark.id) ?? part };
      if (!leftOut.includes(name)) chapters.push(chapter);
      part = leftOut.includes(name) ? chapter.part : undefined;
    }
    chapters.forEach((chapter, number) => {
      const heading = chapter.box.querySelector(HEADINGS);
      chapter.title = heading?.textContent.trim() || chapter.name;
      if (heading) relevelHeadings(chapter, Number(heading.tagName[1]));
      if (chapter.part) chapter.box.prepend(make("p", "paper-part", chapter.part));
      all(".toctree-wrapper", chapter.box).forEach((list) => list.textContent.trim() || list.remove());
      chapter.box.id = `paper-start-${number}`; // the PDF records its page, because the contents link to it
      article.append(chapter.box);
    });
  }

  // Headings look the same in every chapter, however deep it lies; the PDF's bookmarks keep the depth.
  function relevelHeadings({ box, depth }, top) {
    for (const heading of all(HEADINGS, box)) {
      const level = Math.max(Number(heading.tagName[1]) - top, 0);
      const fresh = make(`h${Math.min(level + depth, 6)}`, `paper-heading level-${level}`, ...heading.childNodes);
      if (heading.id) fresh.id = heading.id;
      heading.replaceWith(fresh);
    }
  }

  function addFront(author) {
    const rows = chapters.flatMap((chapter, number) => {
      const title = number === 0 && chapter.title === document.title ? "Introduction" : chapter.title;
      const row = linkTo(chapter.box.id, make("span", "", title), make("span", "paper-leader"), pageNumber());
      row.style.paddingLeft = `${1.5 * (chapter.depth - 1)}em`;
      return chapter.part ? [make("p", "paper-part", chapter.part), row] : [row];
    });
    const contents = make("div", "paper-contents", make("h1", "paper-heading level-1", "Contents"), ...rows);
    const title = make("p", "paper-title", document.title);
    article.prepend(make("div", "paper-front", title, make("p", "paper-author", author), contents));
    // Contents that are a little too long for the first page are made to fit it.
    const share = (CONTENTS_HEIGHT * innerHeight) / article.firstChild.offsetHeight;
    if (share < 1 && share > SMALLEST_CONTENTS_ZOOM) article.firstChild.style.zoom = share;
  }

  // Ids are unique within a page of the book, but not across pages; and Sphinx drops the page from such a link.
  function targetOf(link, byId) {
    const address = link.getAttribute("href");
    const [file, id] = [address.split("#")[0], decodeURIComponent(link.hash.split("#").pop())];
    const root = DOCUMENTATION_OPTIONS.pagename;
    if (file && decodeURIComponent(file) !== `${root}.html`) return null;
    if (!id || id === `document-${root}`) return chapters[0].box;
    const found = byId.get(id) ?? [];
    if (id.startsWith("document-") && found.length) return found[0].closest(".paper-chapter");
    // A link of the index keeps its page, as "#document-page#section".
    const page = byId.get(decodeURIComponent(link.hash.split("#")[1]))?.[0].closest(".paper-chapter");
    if (link.closest(".term-index")) return found.find((element) => (page ?? chapters[0].box).contains(element));
    const sameChapter = (element) => element.closest(".paper-chapter") === link.closest(".paper-chapter");
    const sameWords = (element) => element.querySelector(HEADINGS)?.textContent === link.textContent;
    const isCitation = (element) => element.matches(".citation");
    const any = () => true;
    // The first of these tests that leaves exactly one element decides.
    for (const test of file ? [any, isCitation, sameWords] : [any, sameChapter, isCitation]) {
      if (found.filter(test).length === 1) return found.find(test);
    }
    return null;
  }

  // A link to the builder's disk leads to a place in the PDF, or else becomes plain text.
  function mendLinks() {
    const byId = new Map();
    all("[id]").forEach((element) => byId.set(element.id, [...(byId.get(element.id) ?? []), element]));
    all("area, svg a").forEach((link) => ["href", "xlink:href"].forEach((name) => link.removeAttribute(name)));
    const local = all("a[href]").filter((link) => !/^(https?|mailto|ftp|tel|doi):/i.test(link.getAttribute("href")));
    const targets = local.map((link) => targetOf(link, byId));
    local.forEach((link, number) => {
      const target = targets[number];
      if (!target) return link.replaceWith(make("span", "", ...link.childNodes));
      if (!target.id.startsWith("paper-")) target.id = `paper-place-${number}`;
      link.href = `#${target.id}`;
    });
  }

  function fitWidths() {
    const rightEdge = (element) => {
      const parent = element.parentElement;
      return parent.getBoundingClientRect().right - parseFloat(getComputedStyle(parent).paddingRight);
    };
    const shares = all("table, mjx-container[display] > mjx-math").map((wide) => {
      const { left, width } = wide.getBoundingClientRect();
      return [wide, (rightEdge(wide) - left) / Math.max(width, wide.scrollWidth)];
    });
    for (const [wide, share] of shares) {
      if (share > 0 && share < FITS_ALREADY) wide.style.zoom = SHRUNK_WIDTH * share;
    }
  }

  // Only short things are kept whole: moving a tall one to the next page would leave most of this one empty.
  function keepShortThingsWhole() {
    const things = all("table, pre, .cell_input, [class*=highlight], .admonition, .paper-box, blockquote, .citation");
    const short = things.filter((thing) => thing.getBoundingClientRect().height < TALLEST_KEPT_WHOLE * innerHeight);
    short.forEach((thing) => thing.classList.add("paper-whole"));
  }

  return {
    // Returns the words of each heading, in order.
    async prepare(leftOut) {
      await window.MathJax?.startup?.promise;
      const author = document.querySelector(".component-author")?.textContent.trim().replace(/^By /, "") ?? "";
      const parts = partNames();
      removeTheme();
      removeControls();
      separateChapters(parts, leftOut);
      mendLinks();
      all(".term-index li:not(:has(a))").forEach((entry) => entry.remove());
      all(".term-index a").forEach((link) => link.append(pageNumber()));
      all("img").forEach((image) => (image.loading = "eager"));
      await Promise.allSettled([document.fonts.ready, ...all("img").map((image) => image.decode())]);
      addFront(author);
      fitWidths();
      keepShortThingsWhole();
      const shown = all(HEADINGS).filter((heading) => heading.checkVisibility());
      return shown.map((heading) => heading.innerText.replace(/\s+/g, " ").trim()).filter(Boolean);
    },
    // `pages` has the page of each id that a link leads to.
    fillPageNumbers(pages) {
      all(".paper-number").forEach((number) => (number.textContent = pages[number.closest("a").hash.slice(1)]));
    },
  };
})();
