// What is wrong with the page that is open, as a list of sentences. Used by test_site.py.
async () => {
  const faults = [];
  const all = (selector) => [...document.querySelectorAll(selector)];
  const report = (fault, text) => faults.push(`${fault}: ${text.trim().slice(0, 120)}`);

  await window.MathJax?.startup?.promise;
  for (const fold of all("details")) fold.open = true;
  for (const fold of all(".toggle-hidden")) fold.classList.remove("toggle-hidden");
  await document.fonts.ready;

  const article = document.querySelector("article") ?? document.querySelector("main");
  for (const maths of all("article .math")) {
    if (!maths.querySelector("mjx-container")) report("unrendered maths", maths.textContent);
  }
  for (const error of all("[data-mjx-error]")) report("broken maths", error.dataset.mjxError);
  for (const link of all("mjx-assistive-mml mtext")) {
    if (link.textContent.includes("???")) report("broken maths", "a reference to no equation");
  }
  const prose = article.cloneNode(true);
  const literal = "pre, code, style, script, mjx-container, .math, .cell_output .mathjax_ignore";
  for (const other of prose.querySelectorAll(literal)) other.replaceWith(" ");
  for (const [text] of prose.textContent.matchAll(/\$\$.*|\$[^\s\d$][^$\n]*\$|\\[a-zA-Z]{2,}.*/g)) {
    report("unrendered maths", text);
  }
  for (const [text] of prose.textContent.matchAll(/:::.*|\{(cite|eq|ref|doc|numref)\b.*/g)) {
    report("unrendered markup", text);
  }

  for (const image of all("img")) {
    await image.decode().catch(() => report("broken image", image.src));
    // Given no alternative text, Sphinx writes the file's name.
    const alt = image.alt.trim();
    if (article.contains(image) && (!alt || /\.(png|svg|jpe?g|gif)$/.test(alt))) {
      report("no alternative text", image.src);
    }
  }

  const root = document.documentElement;
  if (root.scrollWidth > root.clientWidth) {
    report("sideways scrolling", `${root.scrollWidth}px in ${root.clientWidth}px`);
  }
  // A box that hides its overflow keeps the page still, and loses the end of an equation.
  for (const box of [article, ...all("article *:not(mjx-container *, svg *)")]) {
    const hides = ["hidden", "clip"].includes(getComputedStyle(box).overflowX);
    if (hides && box.clientWidth > 1 && box.scrollWidth > box.clientWidth + 4) {
      report("cut off", box.textContent);
    }
  }
  return faults;
}
