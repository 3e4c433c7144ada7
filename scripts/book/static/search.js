// Puts a glossary's entry or a numbered item first, and leads Sphinx's results to their best section.
// A result is [page, title, anchor, description, score, file, kind], and the last one is shown first.
{
  const wordsOf = (text) => text.toLowerCase().match(/\p{L}+|\d+/gu) ?? [];
  const plain = (text) => wordsOf(text).map((word) => word.replace(/(?<=..)s$/, "")).join(" ");

  // 2 if the query is one of the entry's names, and 1 if it is whole words of one.
  function fit(entry, query) {
    const names = entry.names.map(plain);
    if (names.some((name) => name.replaceAll(" ", "") === query.replaceAll(" ", ""))) return 2;
    const isPart = names.some((name) => ` ${name} `.includes(` ${query} `));
    return isPart && (entry.text || /\d/.test(query)) ? 1 : 0;
  }

  // The whole query counts far more than its words, and a heading more than a text.
  function weight(section, query) {
    const count = (text, part) => ` ${plain(text)}`.split(` ${part}`).length - 1;
    const words = query.split(" ").filter((word) => count(section.text, word));
    return 100 * count(section.title, query) + 10 * count(section.text, query) + words.length;
  }

  function inItsSection([page, title, place, ...rest], query) {
    if (place || !PLACES.sections[page]) return [page, title, place, ...rest];
    const weights = PLACES.sections[page].map((section) => weight(section, query));
    const best = PLACES.sections[page][weights.indexOf(Math.max(...weights))];
    return [page, best.title ? `${title} > ${best.title}` : title, best.place, ...rest];
  }

  const sphinxSearch = Search._performSearch;
  Search._performSearch = (typed, ...terms) => {
    const query = plain(typed);
    const entries = [2, 1].flatMap((level) => PLACES.entries.filter((entry) => query && fit(entry, query) === level));
    const first = entries.map((e) => [e.page, e.title, e.place, e.text ?? null, 100, "", "index"]);
    const others = sphinxSearch(typed, ...terms).reverse().map((result) => inItsSection(result, query));
    const seen = new Set(first.map(([page, , place]) => page + place));
    const isNew = ([page, , place]) => !seen.has(page + place) && seen.add(page + place);
    return [...first, ...others.filter(isNew)].reverse();
  };
}
