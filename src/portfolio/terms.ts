import { stemmer } from "stemmer";

const UNSPACED = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{sc=Thai}ー]+/gu;
const STOP_WORDS = new Set(
  "a an and are as at be but by can do for from how i in into is it me my need of on or our please some that the this to us use want we what when which who with you your".split(
    " ",
  ),
);

/** Text as the index takes it. Names such as C++ become words, and scripts without spaces become pairs of characters. */
export function indexable(text: string): string {
  const worded = text
    .replace(
      /\b([a-z])(\+\+|#)(?![+#])/gi,
      (_name, letter: string, sign: string) => `${letter}${sign === "#" ? "sharp" : "pp"} `,
    )
    .replace(/(?<![\w.])\.net\b/gi, "dotnet")
    .replaceAll("\0", " ");
  return /[\u0e00-\uffff]/.test(worded)
    ? worded.normalize("NFKC").replace(UNSPACED, (run) => ` ${pairsOf(run).join(" ")} `)
    : worded;
}

/** The words of a text, in lower case and without accents. */
export function wordsOf(text: string): string[] {
  const plain = indexable(text).toLowerCase();
  return (
    (/[^\0-\x7f]/.test(plain)
      ? plain
          .normalize("NFD")
          .replace(/(?<=[a-z])\p{M}+/gu, "")
          .normalize("NFC")
      : plain
    ).match(/[\p{L}\p{N}\p{M}]+/gu) ?? []
  );
}

/** The words of a text without stop words; all of them, if none would be left. */
export function keywordsOf(text: string): string[] {
  const words = [...new Set(wordsOf(text))];
  const telling = words.filter((word) => !STOP_WORDS.has(word) && !isTail(word, words));
  return telling.length ? telling : words;
}

/** The same stem that the index gives the word. */
export function stem(word: string): string {
  return stemmer(word);
}

export function isUnspaced(word: string): boolean {
  return word.search(UNSPACED) === 0;
}

/** Each character starts a pair, the last one by itself, so that any single character can be found as a prefix. */
function pairsOf(run: string): string[] {
  const letters = [...run];
  return letters.map((letter, at) => letter + (letters[at + 1] ?? ""));
}

function isTail(word: string, words: string[]): boolean {
  return word.length === 1 && isUnspaced(word) && words.some((other) => other.length > 1 && other.endsWith(word));
}
