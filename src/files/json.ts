export interface JsonValue {
  value: unknown;
  text: string;
  /** Where `text` starts in the whole. */
  offset: number;
}

/** One JSON object or array, or several in a row, as `jq` prints them. Undefined for any other text. */
export function parseJsonValues(text: string): JsonValue[] | undefined {
  if (!/^\s*[{[]/.test(text)) return undefined;
  return parseBetween(text, [0]) ?? parseBetween(text, startsOfValues(text));
}

function parseBetween(whole: string, starts: number[]): JsonValue[] | undefined {
  try {
    return starts.map((offset, index) => {
      const text = whole.slice(offset, starts[index + 1]);
      return { value: JSON.parse(text), text, offset };
    });
  } catch {
    return undefined;
  }
}

function startsOfValues(text: string): number[] {
  const starts: number[] = [];
  let depth = 0;
  let inString = false;
  for (let at = 0; at < text.length; at++) {
    const next = text[at];
    if (next === '"') inString = !inString;
    else if (inString) at += next === '\\' ? 1 : 0;
    else if (next === '}' || next === ']') depth--;
    else if ((next === '{' || next === '[') && depth++ === 0) starts.push(at);
  }
  return starts;
}
