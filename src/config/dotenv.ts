/** `NAME=value`, also as sh, cmd and PowerShell write it. A quoted value may run over several lines. */
const ASSIGNMENT =
  /^[^\S\n]*(?:export[ \t]+|set[ \t]+|\$env:)?([\w.-]+)[^\S\n]*(?:=|: )([^\S\n]*(?:"(?:\\.|[^"\\])*"|'[^']*'|`[^`]*`)?.*)/gim;
const QUOTED = /^(?:"((?:\\.|[^"\\])*)"|'([^']*)'|`([^`]*)`)\s*(?:#.*)?$/;

/**
 * Lines that assign nothing are passed over. Node's own reader differs from version to version,
 * and in some a stray line swallows the variable after it.
 */
export function parseDotenv(text: string): Record<string, string> {
  const entries = [...text.matchAll(ASSIGNMENT)].map(({ 1: name, 2: written = "", index }) => {
    const value = unquote(written);
    if (value !== undefined) return [name, value];
    const line = text.slice(0, index).split("\n").length;
    throw new Error(`line ${line}: the value of ${name} needs a matching pair of plain quotes, or none`);
  });
  return Object.fromEntries(entries);
}

function unquote(written: string): string | undefined {
  const [quoted, escaped, single, backticked] = QUOTED.exec(written.trim()) ?? [];
  if (escaped) return escaped.replace(/\\([n"\\])/g, (_, letter) => (letter === "n" ? "\n" : letter));
  if (quoted) return single ?? backticked ?? "";
  // JSON between double quotes, with its own left unescaped.
  const json = /^\s*"([[{].*[\]}])"\s*$/.exec(written)?.[1];
  if (json) return json;
  return /^\s*["'`“”„‘’]/.test(written) ? undefined : written.replace(/\s#.*/, "").trim();
}
