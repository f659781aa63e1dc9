export function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? '' : 's'}`;
}

/** Joins names as in "a, b, c and 4 more". */
export function some(names: readonly string[], most = 3): string {
  const shown = names.slice(0, most).join(', ');
  return names.length > most ? `${shown} and ${names.length - most} more` : shown;
}

export function duration(seconds: number): string {
  if (seconds < 9.95) return `${Math.round(seconds * 10) / 10}s`;
  const whole = Math.round(seconds);
  if (whole >= 7200)
    return `${Math.floor(whole / 3600)}h${whole % 3600 >= 60 ? `${Math.floor((whole % 3600) / 60)}m` : ''}`;
  return whole < 60 ? `${whole}s` : `${Math.floor(whole / 60)}m${whole % 60 ? `${whole % 60}s` : ''}`;
}

export function clip(text: string, most: number): string {
  return text.length <= most ? text : `${text.slice(0, most - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}

/** Quotes the user's own words, cut short enough for an error message. */
export function quoted(text: string): string {
  return JSON.stringify(clip(text, 100));
}

export function unique<T>(items: Iterable<T>): T[] {
  return [...new Set(items)];
}

export function sum<T>(items: readonly T[], amountOf: (item: T) => number): number {
  return items.reduce((total, item) => total + amountOf(item), 0);
}

/** Gives the same order in every locale. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function toSeconds(milliseconds: number): number {
  return Math.round(milliseconds / 100) / 10;
}

/** Stands in for `Map.groupBy`, which Node 20 lacks. */
export function groupBy<T, Key>(items: Iterable<T>, keyOf: (item: T) => Key): Map<Key, [T, ...T[]]> {
  const groups = new Map<Key, [T, ...T[]]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

export function withShortDigests(text: string): string {
  return text.replace(/(sha\d+:\w{12})\w+/g, '$1…');
}

export function unquoted(text: string): string {
  return text.replace(/^(["'])(.*)\1$/, '$2');
}

/** Gives each item the first of its names, shortest first, that no other has. */
export function shortestNames<T>(items: readonly T[], namesOf: (item: T) => string[]): (item: T) => string {
  const uses = new Map<string, number>();
  for (const name of items.flatMap((item) => [...new Set(namesOf(item))])) uses.set(name, (uses.get(name) ?? 0) + 1);
  return (item) => namesOf(item).find((name) => uses.get(name) === 1) ?? (namesOf(item).at(-1) as string);
}
