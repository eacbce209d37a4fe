// The tools are synchronous, so that no other call can change a path between its check and its use.
import {
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join, relative, resolve, sep } from "node:path";

const MEMORY_FILE = ".memory.json";

/** The path with every symlink followed, also where its end does not exist yet. */
function realPath(path) {
  if (existsSync(path)) return realpathSync(path);
  // Writing through a dangling link would create its target, wherever that is.
  if (lstatSync(path, { throwIfNoEntry: false })) throw new Error("That path leads through a broken symlink.");
  return join(realPath(dirname(path)), basename(path));
}

export function fileTools(root) {
  function inside(path) {
    const real = realPath(resolve(root, path));
    if (relative(root, real).split(sep)[0] === "..") throw new Error("That path is outside the workspace.");
    return real;
  }

  function read({ path }) {
    const real = inside(path);
    if (!existsSync(real)) throw new Error(`There is no file ${path}.`);
    return statSync(real).isDirectory() ? readdirSync(real).join("\n") : readFileSync(real, "utf8");
  }

  function write({ path, content }) {
    const real = inside(path);
    mkdirSync(dirname(real), { recursive: true });
    writeFileSync(real, content);
    return `Wrote ${path}.`;
  }

  function edit({ path, old_text, new_text }) {
    const pieces = read({ path }).split(old_text);
    if (pieces.length !== 2) throw new Error(`old_text must occur once, but occurs ${pieces.length - 1} times.`);
    return write({ path, content: pieces.join(new_text) });
  }

  function memory({ action, name, text }) {
    const notes = new Map(existsSync(inside(MEMORY_FILE)) ? JSON.parse(read({ path: MEMORY_FILE })) : []);
    if (action === "list") return Object.fromEntries(notes);
    if (!name || (action === "save" && !text)) throw new Error("save needs name and text, and forget needs name.");
    if (action === "save") notes.set(name, text);
    else if (!notes.delete(name)) throw new Error(`There is no note ${name}.`);
    write({ path: MEMORY_FILE, content: JSON.stringify([...notes]) });
    return "Done.";
  }

  return { read, write, edit, memory };
}
