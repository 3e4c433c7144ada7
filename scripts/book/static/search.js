// The results of a search. A glossary's entry or a numbered item comes first. Then come the
// pages that Sphinx finds, each with its best section. PLACES is written by searching.py.
{
  const EXCERPT = 240; // letters
  const plain = (text) => wordsOf(text).map((word) => word.replace(/(?<=..)s$/, "")).join(" ");

  // 2 if the query is one of the entry's names, and 1 if it is whole words of one.
  function fit(entry, query) {
    const names = entry.names.map(plain);
    if (names.some((name) => name.replaceAll(" ", "") === query.replaceAll(" ", ""))) return 2;
    const isPart = names.some((name) => ` ${name} `.includes(` ${query} `));
    return isPart && (entry.text || /\d/.test(query)) ? 1 : 0;
  }

  function entriesFor(query) {
    const fitting = (level) => PLACES.entries.filter((entry) => fit(entry, plain(query)) === level);
    return plain(query) ? [...fitting(2), ...fitting(1)] : [];
  }

  // The whole query counts far more than its terms, and a heading more than a text.
  function weightOf(section, query) {
    const count = (text, phrase) => text.match(patternOf(phrase))?.length ?? 0;
    const terms = termsOf(query).filter((term) => count(section.text, term));
    return 1000 * count(section.title, query) + 10 * count(section.text, query) + terms.length;
  }

  const heaviestFirst = (results) => results.sort((a, b) => b.weight - a.weight);

  // Sphinx gives a place only where the query matches a heading.
  function bestSection(page, place, query) {
    const sections = PLACES.sections[page];
    const named = sections.filter((section) => place && section.place === place);
    const candidates = named.length ? named : sections;
    const weighed = candidates.map((section) => ({ ...section, weight: weightOf(section, query) }));
    const [best] = heaviestFirst(weighed);
    const title = best.place ? `${sections[0].title} > ${best.title}` : best.title;
    return { ...best, page, title };
  }

  function sectionsFor(query) {
    const pages = Search._performSearch(...Search._parseQuery(query)).reverse(); // its best is last
    return heaviestFirst(pages.map(([page, , place]) => bestSection(page, place, query)));
  }

  // Returns the whole words around the first match.
  function excerptOf(text, pattern) {
    const start = text.lastIndexOf(" ", text.search(pattern) - EXCERPT / 3) + 1;
    const end = text.indexOf(" ", start + EXCERPT);
    const opening = start > 0 ? "… " : "";
    return opening + (end < 0 ? text.slice(start) : `${text.slice(start, end)} …`);
  }

  function listItem({ page, place, title, text = "" }, query) {
    const item = document.createElement("li");
    const link = item.appendChild(document.createElement("a"));
    link.href = `${page}.html?mark=${encodeURIComponent(query)}${place}`;
    link.textContent = title;
    if (text) {
      const pattern = bestPattern(query, text);
      const excerpt = item.appendChild(document.createElement("p"));
      excerpt.className = "context";
      excerpt.textContent = excerptOf(text, pattern);
      markMatches(excerpt, pattern);
    }
    return item;
  }

  Search.query = (query) => {
    const listed = new Set();
    for (const result of [...entriesFor(query), ...sectionsFor(query)]) {
      const address = result.page + result.place;
      if (!listed.has(address)) Search.output.append(listItem(result, query));
      listed.add(address);
    }
    _finishSearch(listed.size);
  };
}
