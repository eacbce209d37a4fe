const SUGGESTIONS = 3;
const MIN_LIKENESS = 0.4;

/** The names that share the most letter pairs with a mistyped one. */
export function nearestNames(typed: string, names: string[]): string[] {
  const wanted = pairsOf(typed);
  const likeness = (name: string) => {
    const pairs = pairsOf(name);
    return (2 * [...pairs].filter((pair) => wanted.has(pair)).length) / (pairs.size + wanted.size);
  };
  return names
    .map((name) => ({ name, score: Math.max(likeness(name), likeness(name.slice(name.indexOf(":") + 1))) }))
    .filter(({ score }) => score >= MIN_LIKENESS)
    .sort((a, b) => b.score - a.score)
    .slice(0, SUGGESTIONS)
    .map(({ name }) => name);
}

function pairsOf(name: string): Set<string> {
  const padded = ` ${name.toLowerCase()} `;
  return new Set(Array.from({ length: padded.length - 1 }, (_, at) => padded.slice(at, at + 2)));
}
