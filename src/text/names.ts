/** Gives each item the first of its names, shortest first, that no other has. */
export function shortestNames<T>(items: readonly T[], namesOf: (item: T) => string[]): (item: T) => string {
  const uses = new Map<string, number>();
  for (const name of items.flatMap((item) => [...new Set(namesOf(item))])) uses.set(name, (uses.get(name) ?? 0) + 1);
  return (item) => namesOf(item).find((name) => uses.get(name) === 1) ?? (namesOf(item).at(-1) as string);
}
