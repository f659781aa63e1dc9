import { statSync } from 'node:fs';
import { MIB, readText } from '../../files/read.js';
import { objectsIn, parseDocuments } from '../../files/yaml.js';
import { badInput } from '../../model/errors.js';
import type { HttpAnswer, HttpRule } from '../../model/http.js';
import { withoutSecrets } from '../../model/secrets.js';
import { asMap, isMap, parseJson } from '../../text/parse.js';
import { quoted } from '../../text/words.js';
import type { Change, Source } from '../source.js';
import { DumpSource } from './dump.js';
import { type Entry, FORMAT, FORMAT_VERSION, type Header } from './format.js';
import { ReplaySource } from './replay.js';

const MAX_REPLAY_BYTES = 256 * MIB;

export async function openReplay(path: string, signal: AbortSignal, http: readonly HttpRule[] = []): Promise<Source> {
  const what = `replay ${quoted(path)}`;
  const text = await readText('replay', path, MAX_REPLAY_BYTES, signal);
  if (text.trimStart().slice(0, 200).split('\n')[0]?.includes(`"${FORMAT}"`)) return parseRecording(text, what, http);

  const objects = objectsIn(parseDocuments(text, what));
  if (!objects.length) {
    throw badInput(
      `${what} is not a recording, and holds no Kubernetes object.`,
      'Give a file made by record, or the output of kubectl get deployments,replicasets,pods -o json.',
    );
  }
  const file = path === '-' ? undefined : statSync(path);
  return new DumpSource(objects, file?.isFile() ? file.mtimeMs : Date.now());
}

function parseRecording(text: string, what: string, http: readonly HttpRule[] = []): Source {
  let header: Header | undefined;
  const entries: Entry[] = [];
  for (const [index, line] of text.split('\n').entries()) {
    if (!line.trim()) continue;
    const value = asMap(parseJson(line));
    if (!header && typeof value.version === 'number' && value.version > FORMAT_VERSION) {
      throw badInput(
        `${what} has format version ${value.version}, and this release reads up to ${FORMAT_VERSION}.`,
        'Use a newer kube-rollcall.',
      );
    }
    if (header && isEntry(value)) entries.push(value);
    else if (!header && isHeader(value)) header = value;
    else
      throw badInput(
        `${what} is damaged at line ${index + 1}.`,
        'Record it again. If it was only cut short, delete that line.',
      );
  }
  return new ReplaySource(header as Header, withSafeKeys(entries, http));
}

function isHeader(value: unknown): value is Header {
  const { version, target } = value as Partial<Header>;
  return typeof version === 'number' && typeof target?.context === 'string' && isListOf(target.namespaces, isText);
}

function isEntry(value: unknown): value is Entry {
  const { at, now, feeds = [], changes = [] } = value as Partial<Entry>;
  return Number.isFinite(at) && Number.isFinite(now) && isListOf(feeds, isText) && isListOf(changes, isChange);
}

function isChange(change: unknown): boolean {
  if (!isMap(change) || !isText(change.feed)) return false;
  if (change.type === 'list') return isListOf(change.objects, isObject);
  return change.type === 'put' || change.type === 'delete' ? isObject(change.object) : isText(change.type);
}

function isObject(value: unknown): boolean {
  return (
    isMap(value) && [value.name, value.namespace, value.uid].every(isText) && isMap(value.spec) && isMap(value.status)
  );
}

function isText(value: unknown): boolean {
  return typeof value === 'string';
}

function isListOf(value: unknown, test: (item: unknown) => boolean): boolean {
  return Array.isArray(value) && value.every((item) => test(item));
}

/** Earlier releases stored an HTTP answer under its whole line, secrets included. This hides those secrets. */
function withSafeKeys(entries: readonly Entry[], rules: readonly HttpRule[]): readonly Entry[] {
  const hiding = rules.filter(({ line, written }) => line !== written);
  if (!hiding.length) return entries;
  const secrets = hiding.flatMap((rule) => rule.secrets);
  const safeKey = (key: string) => {
    const [, start, stored] = /^(http (?:[^\s/]+:\d+ )?)(.*)$/s.exec(key) ?? [];
    const rule = hiding.find(({ written }) => written === stored);
    return rule ? start + rule.line : key;
  };
  const safeAnswer = (answer: unknown) =>
    JSON.parse(JSON.stringify(answer ?? null), (name, value) =>
      name === 'why' || name === 'body' ? withoutSecrets(String(value), secrets) : (value ?? undefined),
    ) as HttpAnswer | undefined;
  const safeChange = (change: Change): Change =>
    change.type === 'answer' && change.feed.startsWith('http ')
      ? { ...change, feed: safeKey(change.feed), answer: safeAnswer(change.answer) }
      : change;
  return entries.map((entry) => ({
    ...entry,
    asked: entry.asked && safeKey(entry.asked),
    changes: entry.changes?.map(safeChange),
    ...(entry.read?.startsWith('http ') && { read: safeKey(entry.read), answer: safeAnswer(entry.answer) }),
  }));
}
