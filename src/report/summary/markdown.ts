/** Makes text from users and the cluster harmless in GitHub's Markdown, and keeps the summary within its size limit. */

import { safeLine, safeLines } from '../../text/safe.js';
import { clip, count } from '../../text/words.js';

const entity = (character: string) => `&#${character.codePointAt(0)};`;

/** For a line that starts with a block of HTML. On any other, Markdown would still make links of it. */
export function html(text: string): string {
  return safeLines(text)
    .join(' ')
    .replace(/[&<>"'`*[\]|\\~$!]|(?<![a-z\d])_|_(?![a-z\d])/gi, entity);
}

export function code(text: string): string {
  return `<code>${html(text)}</code>`;
}

/** A sentence. GitHub makes links, mentions and emoji out of plain text too, so words that could be one become code. */
export function prose(text: string): string {
  return safeLine(text)
    .split(/(`[^`]+`|(?<=^|\s)\S*(?:[@#$]|:\S|www\.)\S*)/i)
    .map((part, index) => (index % 2 ? code(part.replace(/^`([^`]+)`$/, '$1')) : html(part)))
    .join('');
}

/** A fence longer than any run of backticks inside cannot be closed early. */
export function fenced(lines: readonly string[], language = 'text'): string {
  const body = lines
    .flatMap(safeLines)
    .join('\n')
    .replace(/`{100,}/g, (run) => clip(run, 100));
  const longest = (body.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = '`'.repeat(longest + 1);
  return `${fence}${language}\n${body}\n${fence}`;
}

/** `title` is HTML. */
export function folded(title: string, body: string, open = false): string {
  return `<details${open ? ' open' : ''}><summary>${title}</summary>\n\n${body}\n\n</details>`;
}

/** Cells are HTML. */
export function table(headings: readonly string[], rows: readonly string[][]): string {
  const row = (tag: string, cells: readonly string[]) =>
    `<tr>${cells.map((cell) => `<${tag}>${cell}</${tag}>`).join('')}</tr>`;
  return ['<table>', row('th', headings), ...rows.map((cells) => row('td', cells)), '</table>'].join('\n');
}

/** GitHub drops a summary of over 1 MiB whole. The shares add up to less. */
export const BYTES = { table: 150_000, objects: 50_000, failures: 650_000, notes: 50_000, log: 100_000 };

/** As many of the first items as fit. */
export function fitting<T>(items: readonly T[], bytes: number, textOf: (item: T) => string): T[] {
  let left = bytes;
  const end = items.findIndex((item) => {
    left -= Buffer.byteLength(textOf(item)) + 60;
    return left < 0;
  });
  return end < 0 ? [...items] : items.slice(0, end);
}

export function leftOut(amount: number, noun: string): string {
  return amount > 0
    ? `\n\n<p><em>Left out: ${count(amount, `more ${noun}`)}. The JSON report has them all.</em></p>`
    : '';
}
