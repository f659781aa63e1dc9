import { secretsRefused } from '../judge/checks/wait-for.js';
import type { WaitRule } from '../judge/criteria.js';
import { commitsIn } from '../judge/integrations/gitops/syncer.js';
import { badInput } from '../model/errors.js';
import { pathTestOf } from '../model/jsonpath.js';
import { NAMESPACE_NAME } from '../model/resource.js';
import { quoted, unquoted } from '../text/words.js';
import { rulesIn, splitOutsideQuotes } from './lines.js';

const GRAMMAR =
  'Write TYPE/NAME, then condition=Ready, condition=Ready=False, jsonpath={.status.phase}=Running, jsonpath={.status.url}, revision=SHA, create or delete, and -n NAMESPACE if it is elsewhere.';
const MAX_LINE = 1000;
const FLAG = String.raw`(-n|--namespace|--timeout|--context|--kubeconfig|--selector)(?:=|\s+)("[^"]*"|'[^']*'|[^\s"']*)`;
/** A flag may come before the test or at the end of the line. Anywhere else, it is part of a value. */
const FLAG_PLACES = [String.raw`^()${FLAG}\s+`, String.raw`^(\S+\s+)${FLAG}\s+`, String.raw`^(.*)\s${FLAG}$`].map(
  (place) => new RegExp(place),
);

export function parseWaitFor(lines: readonly string[]): WaitRule[] {
  return rulesIn(lines, /[\w.-]+\/\S+\s/).map(parseRule);
}

function parseRule(line: string): WaitRule {
  if (line.length > MAX_LINE)
    throw badInput(`wait-for has a line longer than the limit of ${MAX_LINE} characters.`, GRAMMAR);
  const { plain, namespace } = withoutFlags(line);
  const [, typeName, name, rest] = /^([\w.-]+)\/([^\s/,=\\]+)\s+(?:--for[= ])?(.+)$/.exec(plain) ?? [];
  if (typeName && /^secrets?(\.v1)?\.?$/i.test(typeName)) throw secretsRefused(`${typeName}/${name}`);
  if (rest && splitOutsideQuotes(rest, /\s--for[= ]/).length > 1)
    throw badInput(`wait-for has ${quoted(line)}, with two tests.`, 'Give each test a line of its own.');
  const test = rest && parseTest(unquoted(rest));
  if (!typeName || !name || !test) throw badInput(`wait-for has ${quoted(line)}, which cannot be read.`, GRAMMAR);
  return { line, typeName: typeName.toLowerCase(), name, namespace, test };
}

function withoutFlags(line: string): { plain: string; namespace?: string } {
  const refusal = (why: string, fix: string) =>
    badInput(`wait-for has ${quoted(line)}, ${why}.`, `${fix} If it is a part of the value, put the value in quotes.`);
  let [plain, namespace] = [line, undefined as string | undefined];
  for (let found = flagIn(plain); found; found = flagIn(plain)) {
    const [whole, before, flag = '', written = ''] = found;
    const value = unquoted(written);
    if (flag !== '-n' && flag !== '--namespace')
      throw refusal(`but a line takes no ${flag}`, `Take it out: the input ${flag.slice(2)} is for the whole run.`);
    if (!NAMESPACE_NAME.test(value) || (namespace ?? value) !== value)
      throw refusal(`where ${flag} does not name one namespace`, 'Write -n NAME once. A variable may be unset.');
    [plain, namespace] = [`${before}${plain.slice(whole.length)}`.trim(), value];
  }
  return { plain, namespace };
}

function flagIn(line: string): RegExpExecArray | undefined {
  return FLAG_PLACES.map((place) => place.exec(line)).find(Boolean) ?? undefined;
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
