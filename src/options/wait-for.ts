import { secretsRefused } from '../judge/checks/wait-for.js';
import type { WaitRule } from '../judge/criteria.js';
import { badInput } from '../model/errors.js';
import { commitsIn } from '../model/gitops/syncer.js';
import { quoted, unquoted } from '../text/words.js';
import { pathTestOf } from './path-test.js';

const GRAMMAR =
  'Write TYPE/NAME, then condition=Ready, condition=Ready=False, jsonpath={.status.phase}=Running, jsonpath={.status.url}, revision=SHA, create or delete, and -n NAMESPACE if it is elsewhere.';
const NAMESPACE_FLAG = /(?:^|\s+)(?:-n|--namespace)(?:=|\s+)([a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?)(?=\s|$)/;
const MAX_LINE = 1000;

export function parseWaitFor(items: readonly string[]): WaitRule[] {
  // A comma parts two rules only where another TYPE/NAME follows, since a JSONPath or a value may hold one.
  return items
    .filter((item) => !item.startsWith('#'))
    .flatMap((item) => (item.length > MAX_LINE ? [item] : item.split(/,\s*(?=[\w.-]+\/\S+\s|$)/)))
    .filter(Boolean)
    .map((line) => parseRule(line.trim()));
}

function parseRule(line: string): WaitRule {
  if (line.length > MAX_LINE)
    throw badInput(`wait-for has a line longer than the limit of ${MAX_LINE} characters.`, GRAMMAR);
  // Within quotes it would be a part of a value.
  const flag = NAMESPACE_FLAG.exec(line.replace(/"[^"]*"|'[^']*'/g, (text) => '_'.repeat(text.length)));
  const plain = flag ? (line.slice(0, flag.index) + line.slice(flag.index + flag[0].length)).trim() : line;
  const [, typeName, name, rest] = /^([\w.-]+)\/([^\s/,=\\]+)\s+(?:--for[= ])?(.+)$/.exec(plain) ?? [];
  if (typeName && /^secrets?(\.v1)?\.?$/i.test(typeName)) throw secretsRefused(line.split(/\s/)[0] ?? '');
  const test = rest && parseTest(unquoted(rest));
  if (!typeName || !name || !test) throw badInput(`wait-for has ${quoted(line)}, which cannot be read.`, GRAMMAR);
  return { line, typeName: typeName.toLowerCase(), name, namespace: flag?.[1], test };
}

function parseTest(text: string): WaitRule['test'] | undefined {
  const word = text.toLowerCase();
  if (word === 'create' || word === 'delete') return { type: word };
  if (word.startsWith('revision=')) {
    const [commit = ''] = commitsIn(unquoted(word.slice('revision='.length)));
    if (/^[0-9a-f]{7,64}$/.test(commit)) return { type: 'revision', commit };
    throw badInput(
      `wait-for has ${quoted(text)}, which names no commit.`,
      'Give a commit SHA, whole or at least its first 7 characters. A branch or a tag can move.',
    );
  }
  const [, condition, status = 'True'] = /^condition=([^\s=]+)(?:=(\S+))?$/i.exec(text) ?? [];
  if (condition) return { type: 'condition', condition, status };

  const [, written, value] = /^jsonpath=('\{.+\}'|"\{.+\}"|\{[^{}]+\}|(?:[^={}]|==)+)(?:=(.+))?$/i.exec(text) ?? [];
  const test = pathTestOf(written ?? '', value && unquoted(value));
  return test && { type: 'jsonpath', ...test };
}
