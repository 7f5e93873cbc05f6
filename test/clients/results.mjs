// Reads Troupe's results as a model gets them, inside whatever the client wraps them in.

/** The JSON object that begins at `start`, if it arrived whole. */
function objectAt(text, start) {
  let depth = 0;
  for (const { 0: token, index } of text.slice(start).matchAll(/"(?:[^"\\]|\\.)*"|[{}]/g)) {
    if (token === "{") depth++;
    if (token !== "}" || --depth > 0) continue;
    try {
      return JSON.parse(text.slice(start, start + index + 1));
    } catch {
      return undefined;
    }
  }
}

/** Troupe's result, or undefined if the client cut it or never made the call. */
export function resultIn(text) {
  const found = /\{\s*("success":|"content":\[)/.exec(text);
  const value = found && objectAt(text, found.index);
  // Codex passes on the whole MCP result.
  return value?.content ? resultIn(value.content[0].text) : (value ?? undefined);
}
