import { existsSync, readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { boolYaml11Tag, FAILSAFE_SCHEMA, mergeTag, nullCoreTag } from 'js-yaml';
import { decode, MIB, readText, whyUnusable } from '../../files/read.js';
import { parseDocuments } from '../../files/yaml.js';
import { RunError } from '../../model/errors.js';
import { isMap } from '../../text/parse.js';
import { quoted, unique } from '../../text/words.js';
import type { Kubeconfig } from './types.js';

const MAX_KUBECONFIG_BYTES = 16 * MIB;
// The schema has no numbers, so that a namespace or a token of digits stays as it was typed.
const SCHEMA = FAILSAFE_SCHEMA.withTags(nullCoreTag, boolYaml11Tag, mergeTag);
const HAS_ENTRIES = /\b(clusters|contexts|users|apiVersion)"?\s*:/;

export function invalidKubeconfig(message: string, fix?: string): RunError {
  return new RunError('kubeconfig-invalid', message, fix);
}

/** Returns the content that a `kubeconfig` input holds, plain or in base64. Returns undefined for a path. */
export function contentOf(input: string): string | undefined {
  if (HAS_ENTRIES.test(input)) return input;
  const decoded = /^[\w+/=\s-]+$/.test(input) ? decode(Buffer.from(input, 'base64')) : '';
  return HAS_ENTRIES.test(decoded) ? decoded : undefined;
}

/** Returns the files that kubectl would read, whether they exist or not. `input` holds paths, not content. */
function kubeconfigPaths(input: string | undefined, env: NodeJS.ProcessEnv): string[] {
  const home =
    (process.platform === 'win32'
      ? [env.HOME, env.USERPROFILE].find((each) => each && existsSync(join(each, '.kube')))
      : env.HOME) || homedir();
  const listed = input
    ? existsSync(input)
      ? [input]
      : input.split(delimiter)
    : (env.KUBECONFIG ?? '').split(delimiter);
  // No shell has expanded the ~ in a workflow's input.
  const paths = unique(listed.filter(Boolean).map((path) => path.replace(/^~(?=[\\/])/, home)));
  return paths.length ? paths : [join(home, '.kube', 'config')];
}

/** Finds and merges kubeconfig files by kubectl's rules. `searched` names the places, for error messages. */
export async function loadKubeconfig(
  input: string | undefined,
  env: NodeJS.ProcessEnv,
  signal?: AbortSignal,
): Promise<Kubeconfig & { searched: string }> {
  const content = input && contentOf(input);
  if (content)
    return { ...parseKubeconfig(content, 'The kubeconfig input', process.cwd()), searched: 'the kubeconfig input' };

  const paths = kubeconfigPaths(input, env);
  const found = paths.filter((path) => existsSync(path));
  const searched =
    paths.every(looksLikePath) && looksLikePath(input ?? env.KUBECONFIG ?? '.')
      ? paths.map(quoted).join(', ')
      : undefined;
  if (!found.length && !searched) {
    throw invalidKubeconfig(
      `${input ? 'The kubeconfig input is neither an existing file nor a kubeconfig' : 'KUBECONFIG names no existing file'}. It is not shown, since it may hold a credential.`,
      'Give a path. The kubeconfig input also takes the content, plain or in base64.',
    );
  }
  if (input && !found.length)
    throw invalidKubeconfig(
      `The kubeconfig ${searched} does not exist.`,
      'Give the path of a kubeconfig, or its content.',
    );

  const files: Kubeconfig[] = [];
  for (const path of found) {
    const text = await readText('kubeconfig', path, MAX_KUBECONFIG_BYTES, signal);
    files.push(
      parseKubeconfig(
        text,
        `The kubeconfig ${quoted(path)}`,
        dirname(path),
        canBeReread(path) ? resolve(path) : undefined,
      ),
    );
  }
  // If several files define the same name, the first one wins.
  const lastFirst = [...files].reverse();
  return {
    searched: searched ?? found.map(quoted).join(', '),
    onlyFile: files.length === 1 ? files[0]?.onlyFile : undefined,
    currentContext: files.find((each) => each.currentContext)?.currentContext,
    clusters: new Map(lastFirst.flatMap((each) => [...each.clusters])),
    users: new Map(lastFirst.flatMap((each) => [...each.users])),
    contexts: new Map(lastFirst.flatMap((each) => [...each.contexts])),
  };
}

/** A pipe can be read only once, and a child process does not inherit our file descriptors. */
function canBeReread(path: string): boolean {
  return statSync(path).isFile() && !/^\/(dev\/(stdin$|fd\/)|proc\/self\/)/.test(path);
}

function looksLikePath(text: string): boolean {
  return text.length < 1000 && !/\n|: |[\w+=-]{40}/.test(text) && (/[\\/.]/.test(text) || /^[a-z-]{1,20}$/.test(text));
}

export function parseKubeconfig(text: string, what: string, folder: string, file?: string): Kubeconfig {
  let document: unknown;
  try {
    document = parseDocuments(text, what, SCHEMA).find((each) => each !== null) ?? {};
  } catch (error) {
    throw invalidKubeconfig(
      RunError.from(error).message,
      'Correct it there, or fetch it again. Line breaks often get lost on the way into a secret.',
    );
  }
  if (!isMap(document)) {
    throw contentOf(text) && !HAS_ENTRIES.test(text)
      ? invalidKubeconfig(
          `${what} is still in base64.`,
          'Decode it with base64 -d, or pass it as the kubeconfig input, which takes base64.',
        )
      : invalidKubeconfig(`${what} is not a kubeconfig.`);
  }
  const config = document;
  const entries = (singular: string, pathFields: string[]) => {
    const listed = config[`${singular}s`] ?? [];
    if (!Array.isArray(listed)) throw invalidKubeconfig(`${what} has ${singular}s that are not a list.`);
    return new Map(
      listed.filter(isMap).map((item) => {
        const entry = isMap(item[singular]) ? { ...item[singular] } : {};
        for (const field of pathFields) if (entry[field]) entry[field] = resolve(folder, String(entry[field]));
        // As for kubectl, a bare name is looked up on PATH.
        if (isMap(entry.exec) && /[\\/]/.test(String(entry.exec.command)))
          entry.exec = { ...entry.exec, command: resolve(folder, String(entry.exec.command)) };
        if (isMap(entry['auth-provider']))
          entry['auth-provider'] = {
            ...entry['auth-provider'],
            storedIn: { user: String(item.name), files: file ? [file] : [] },
          };
        return [String(item.name), entry];
      }),
    );
  };
  return {
    onlyFile: file,
    currentContext: config['current-context'] ? String(config['current-context']) : undefined,
    clusters: entries('cluster', ['certificate-authority']),
    users: entries('user', ['client-certificate', 'client-key', 'tokenFile']),
    contexts: entries('context', []),
  };
}

/** Returns the text of one file that means the same as the kubeconfig, wherever it is put. */
export function formatKubeconfig({ currentContext, clusters, users, contexts }: Kubeconfig): string {
  const listOf = (singular: string, entries: Map<string, object>) =>
    [...entries].map(([name, entry]) => ({ name, [singular]: entry }));
  const document = {
    apiVersion: 'v1',
    kind: 'Config',
    'current-context': currentContext,
    clusters: listOf('cluster', clusters),
    users: listOf('user', users),
    contexts: listOf('context', contexts),
  };
  return JSON.stringify(document, (key, value) => (key === 'storedIn' ? undefined : value), 2);
}

/** Returns a certificate or a key in base64, whether the kubeconfig embeds it or gives its path. */
export function dataOrFile(data: string | undefined, path: string | undefined): string | undefined {
  return data ? String(data) : path ? readNamedFile(path).toString('base64') : undefined;
}

export function readNamedFile(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    const shown = path.length < 300 && !/\n|[\w+=-]{60}/.test(path) ? `the file ${quoted(path)}` : 'a file';
    throw invalidKubeconfig(
      `The kubeconfig names ${shown}, which cannot be read: ${whyUnusable(error)}.`,
      'Put the file there, or embed it with kubectl config view --flatten.',
    );
  }
}
