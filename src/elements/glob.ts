/**
 * Whole-string match, ignoring case: `*` is any run, `?` one character, all else literal.
 * It keeps one backtrack point, so no pattern can take exponential time.
 */
export function globMatches(pattern: string, text: string): boolean {
  const glob = pattern.toLowerCase();
  const subject = text.toLowerCase();
  let at = 0;
  let star = -1;
  let resume = 0;
  for (let index = 0; index < subject.length; ) {
    if (glob[at] === "*") {
      star = at++;
      resume = index;
    } else if (glob[at] === "?" || glob[at] === subject[index]) {
      at++;
      index++;
    } else if (star < 0) {
      return false;
    } else {
      at = star + 1;
      index = ++resume;
    }
  }
  return /^\**$/.test(glob.slice(at));
}
