// Makes a notebook's link save the notebook, where a browser would show its JSON.
// From disk a browser ignores `download`, and lets a page read no file but a script. So each notebook is a script too.
function saveNotebook(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
}

addEventListener("DOMContentLoaded", () => {
  for (const link of document.querySelectorAll(".dropdown-download-buttons a[href$='.ipynb']")) {
    Object.assign(link, { download: "", target: "" });
    if (location.protocol !== "file:") continue;
    link.addEventListener("click", (click) => {
      click.preventDefault();
      document.head.append(Object.assign(document.createElement("script"), { src: link.href.replace(/ipynb$/, "js") }));
    });
  }
});
