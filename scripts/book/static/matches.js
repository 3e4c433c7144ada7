// Says what a query matches, and marks that on a page whose address has ?mark=query.
// Sphinx's own marking does not run under this theme, and would find "CR" in "increase".
// `Stemmer` and `stopwords` are Sphinx's.
const wordsOf = (text) => text.toLowerCase().match(/\p{L}+|\d+/gu) ?? [];

// A number must stand as it is, a short word may be a plural, and a longer one may have any ending.
function formsOf(word) {
  if (/\d/.test(word)) return word;
  if (word.length <= 3) return `${word}s?`;
  return `(?:${word}|${new Stemmer().stemWord(word)})\\p{L}*`;
}

// Returns a pattern for any of these phrases, in whole words, whatever punctuation joins them.
function patternOf(...phrases) {
  const choices = phrases.map((phrase) => wordsOf(phrase).map(formsOf).join("[^\\p{L}\\d]{0,2}"));
  const anyPhrase = choices.filter(Boolean).join("|") || "(?!)"; // without words, nothing matches
  return new RegExp(`(?<![\\p{L}\\d])(?:${anyPhrase})(?![\\p{L}\\d])`, "giu");
}

// "the F9 in 30-D" has the terms F9 and 30-D.
const termsOf = (query) => query.split(/\s+/).filter((term) => !stopwords.has(term.toLowerCase()));

// Returns the pattern of the whole query if the text has that, and else of its terms.
function bestPattern(query, text) {
  const whole = patternOf(query);
  return text.match(whole) ? whole : patternOf(...termsOf(query));
}

function textNodesIn(element) {
  const walker = document.createTreeWalker(element, NodeFilter.SHOW_TEXT);
  const nodes = [];
  while (walker.nextNode()) nodes.push(walker.currentNode);
  return nodes.filter((node) => !node.parentElement.closest("math, svg, select, noscript, .on-this-page"));
}

// Marks the matches as Sphinx would, so that the theme colours them and Escape clears them.
function markMatches(element, pattern) {
  for (const node of textNodesIn(element)) {
    // From the end, as a mark cuts the node short.
    for (const match of [...node.data.matchAll(pattern)].reverse()) {
      const range = new Range();
      range.setStart(node, match.index);
      range.setEnd(node, match.index + match[0].length);
      range.surroundContents(Object.assign(document.createElement("span"), { className: "highlighted" }));
    }
  }
}

// Brings the first mark into view. One in folded code counts only if there is no other.
function showFirstMark(section) {
  const marks = [...section.querySelectorAll(".highlighted")];
  const mark = marks.find((mark) => mark.checkVisibility()) ?? marks[0];
  if (!mark) return;
  if (!mark.checkVisibility()) mark.closest("details")?.setAttribute("open", "");
  mark.scrollIntoView({ block: "center", behavior: "instant" });
}

addEventListener("load", () => {
  const address = new URL(location);
  const query = address.searchParams.get("mark");
  if (!query) return;
  address.searchParams.delete("mark"); // or going back to this page would lose the reader's place
  history.replaceState(null, "", address);

  const article = document.querySelector("article");
  const section = document.getElementById(location.hash.slice(1)) ?? article;
  // Far apart, as no mark can run from one node into the next.
  const text = textNodesIn(section).map((node) => node.data).join("   ");
  markMatches(article, bestPattern(query, text));
  showFirstMark(section);
});
