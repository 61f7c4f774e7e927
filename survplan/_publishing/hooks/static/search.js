// Puts the places that the index of terms gives for a query at the top of Sphinx's search results.
// Sphinx's own index entries would match only a literal part of the term, so "log rank" would miss "log-rank test".
// navigation.py defines INDEX_OF_TERMS, on the search page alone.
(() => {
  const ABOVE_SPHINX = 101; // its best score is 100, for a term of the glossary
  const NUMERALS = { 1: "i", 2: "ii", 3: "iii" }; // as in "type 1 error" and "phase 2"
  const stemmer = new Stemmer();
  const stem = (word) => stemmer.stemWord(word);

  // The words that carry meaning, in one spelling for British and American English.
  function wordsOf(text) {
    const plain = text.toLowerCase().replace(/['’]s\b|['’]/g, "");
    const oneSpelling = plain.replaceAll("z", "s").replaceAll("ll", "l").replaceAll("ae", "e");
    const words = splitQuery(oneSpelling).filter((word) => !stopwords.includes(word));
    return words.map((word) => NUMERALS[word] ?? word);
  }

  // The share of `words` that `others` has too. Two neighbours may be written as one word, as in "logrank".
  function shareFound(words, others) {
    const joined = (list, place) => stem(list.slice(place, place + 2).join(""));
    const known = new Set([...others.map(stem), ...others.map((_, place) => joined(others, place))]);
    const isFound = (word, place) =>
      known.has(stem(word)) || known.has(joined(words, place)) || (place > 0 && known.has(joined(words, place - 1)));
    return words.filter(isFound).length / words.length;
  }

  // 1 if the query is the name, less if one is only a part of the other, and otherwise 0.
  function likeness(query, name) {
    const shares = [shareFound(query, name), shareFound(name, query)];
    return shares.includes(1) ? Math.min(...shares) : 0;
  }

  // Each result is in Sphinx's form: page, title, anchor, description, score and file.
  function resultsFor(query) {
    return INDEX_OF_TERMS.flatMap(({ names, places }) => {
      const best = Math.max(...names.map((name) => likeness(query, wordsOf(name))));
      if (!best) return [];
      // In "sample size for RMST" the narrower term should lead, and a narrow term has few places.
      const weight = best === 1 ? 1 : best / places.length;
      const score = (order) => ABOVE_SPHINX + 100 * weight - order;
      return places.map(({ page, title, anchor }, order) => [page, title, anchor, null, score(order), page]);
    });
  }

  const searchText = Search.performTermsSearch;
  Search.performTermsSearch = (...terms) => {
    const query = wordsOf(new URLSearchParams(location.search).get("q") ?? "");
    const indexed = query.length ? resultsFor(query) : [];
    const isNew = ([page]) => !indexed.some(([listed]) => listed === page);
    return [...indexed, ...searchText(...terms).filter(isNew)];
  };
})();
