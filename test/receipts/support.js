import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ReceiptReader } from '../../src/receipts/reader.js';
import { callsOf } from '../../src/receipts/words.js';

const FOLDER = join(import.meta.dirname, 'output');

/** What capture.js kept, as [file, { name: { script, stdout, stderr } }]. */
export const CAPTURED = readdirSync(FOLDER).map((file) => [file, JSON.parse(readFileSync(join(FOLDER, file), 'utf8'))]);

export function readerFor(script, env = {}) {
  return new ReceiptReader(callsOf(Array.isArray(script) ? { words: script } : { script }, env, 'watched'));
}

export function receiptsOf({ script, stdout = '', stderr = '', env, exitCode = 0 }) {
  const reader = readerFor(script, env);
  reader.note(Buffer.from(stdout), 'stdout');
  reader.note(Buffer.from(stderr), 'stderr');
  return reader.finish(exitCode);
}

/** One line for each receipt, then the errors, and whether anything may be missing. */
export function inShort({ objects, releases, errors, isComplete }) {
  const place = ({ namespace }) => (namespace ? ` in ${namespace}` : '');
  return [
    ...objects.map((each) => `${each.kind}${each.group && `.${each.group}`}/${each.name} ${each.action}${place(each)}`),
    ...releases
      .map(
        (each) => `${each.name}${each.revision ? `@${each.revision}` : ''}${place(each)}${each.isConfirmed ? '' : '?'}`,
      )
      .sort(),
    ...(errors ? [`errors: ${errors}`] : []),
    ...(isComplete ? [] : ['incomplete']),
  ];
}
