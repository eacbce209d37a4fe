// What the benchmark's client and its provider agree on. A prompt carries an order, and the answer repeats the order's id
// and the number of marks that arrived, so an answer that is cached, mixed up or made from half a prompt reads as wrong.

export const MARK = "§mark";
export const ORDER = /@@(\w+) (\w+) (\d+)@@/;

export const order = (id, mode, count) => `@@${id} ${mode} ${count}@@`;
export const opening = (id, marks) => `${id}/${marks}:`;

const WORDS = [" Every", " word", ' "arrives"', " once", ",", " déjà", " vu", " aside", ".\n", " Fine", " by", " me"];
export const word = (index) => WORDS[index % WORDS.length];
export const words = (count) => Array.from({ length: count }, (_, index) => word(index)).join("");
