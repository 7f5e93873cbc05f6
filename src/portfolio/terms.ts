import { stemmer } from "stemmer";

/** Fewer letters than this start too many words to stand for one. */
export const MIN_PREFIX = 3;

/** SQLite leaves longer words as they are. */
const MAX_STEMMED = 64;
// Patterns with Unicode classes are slow to make, so these are made when they are first needed.
const unspaced = (): RegExp => /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{sc=Thai}ー]+/gu;
/** English function words, and the words that any request is wrapped in. "down", "go" and "may" often carry meaning. */
const STOP_WORDS = new Set(
  `a an the this that these those some any each every all both either neither few more most much many other another such same own
  i me my mine myself we us our ours ourselves you your yours yourself yourselves he him his himself she her hers herself
  it its itself they them their theirs themselves someone something anyone anything
  what when where which who whom whose why how whether
  am is are was were be been being do does did doing have has had having can cannot could might must shall should will would
  about above across after against along among around as at before below between by during for from in into of off on onto
  out over per regarding through to toward towards under until up upon via with within without
  and because but if nor or since so than then though although unless while
  again also even ever here there just no not now once only quite rather really too very yet
  please thanks thank hello hi hey kindly need want use uses used using let`.split(/\s+/),
);
/** Split at their marks, these would leave stray letters: "don't", the end of "Ana's", "e.g.". */
const contractions = (): RegExp => /\b[a-z]+n['’]t\b|(?<=[\p{L}\p{N}])['’](?:s|d|m|ll|re|ve)\b|\b(?:e\.g|i\.e)\b/gu;

/** Text as the index takes it. Names such as C++ become words, and scripts without spaces become pairs of characters. */
export function indexable(text: string): string {
  // Each pattern starts at its sign, which is several times faster to find than the letter before it.
  const worded = text
    .replace(/\+\+(?<=\b[a-z]..)(?![+#])/gi, "pp ")
    .replace(/#(?<=\b[a-z].)(?![+#])/gi, "sharp ")
    .replace(/\.net\b(?<![\w.].{4})/gi, "dotnet")
    .replaceAll("\0", " ");
  return /[\u0e00-\uffff]/.test(worded)
    ? worded.normalize("NFKC").replace(unspaced(), (run) => ` ${pairsOf(run).join(" ")} `)
    : worded;
}

/** The words of a text, in lower case and without accents. */
export function wordsOf(text: string): string[] {
  if (/^[\w\s,-]*$/.test(text)) return text.toLowerCase().match(/[a-z0-9]+/g) ?? [];
  const plain = indexable(text).toLowerCase().replace(contractions(), " ");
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

/** The words of a text without stop words, in order and with repeats. */
export function contentWordsOf(text: string): string[] {
  return wordsOf(text).filter((word) => !STOP_WORDS.has(word));
}

/** The words to search for: each once, and without stop words unless none would be left. */
export function keywordsOf(text: string): string[] {
  const words = [...new Set(wordsOf(text))];
  const telling = words.filter((word) => !STOP_WORDS.has(word) && !isTail(word, words));
  return telling.length ? telling : words;
}

/** The same stem that the index gives the word. */
export function stem(word: string): string {
  return word.length > MAX_STEMMED ? word : stemmer(word);
}

export function isUnspaced(word: string): boolean {
  return word.charCodeAt(0) >= 0x0e00 && word.search(unspaced()) === 0;
}

/** Each character starts a pair, the last one by itself, so that any single character can be found as a prefix. */
function pairsOf(run: string): string[] {
  const letters = [...run];
  return letters.map((letter, at) => letter + (letters[at + 1] ?? ""));
}

function isTail(word: string, words: string[]): boolean {
  return word.length === 1 && isUnspaced(word) && words.some((other) => other.length > 1 && other.endsWith(word));
}
