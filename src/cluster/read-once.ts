import type { HttpHeaders, HttpRule, PodTarget } from '../model/http.js';
import { withoutSecrets } from '../model/http-secrets.js';
import type { Read } from '../model/reads.js';
import type { Client } from './http/client.js';
import { retrying } from './http/faults.js';
import { list, logTail } from './http/requests.js';
import { survey } from './survey.js';

const TRIES = 3;

/** There is no `client` in a run that only asks URLs. */
export async function readOnce(
  client: Client | undefined,
  read: Read,
  headers: HttpHeaders,
  signal: AbortSignal,
): Promise<unknown> {
  if (read.type === 'http' && 'url' in read.target)
    return (await import('./application/url.js')).askUrl({ ...read, target: read.target }, headers, signal);
  if (!client) return undefined;
  if (read.type === 'http')
    return (await import('./application/pod.js')).askPod(client, read as HttpRule<PodTarget>, headers, signal);
  if (read.type === 'survey') return survey(client, read, signal);
  if (read.type === 'log') {
    const lines = await retrying(client, signal, () => logTail(client, read, signal), TRIES);
    // An application may log the headers that it was sent.
    return lines.map((line) => withoutSecrets(line, headers.secrets));
  }
  const { resource, namespace = '', name, labelSelector } = read;
  const fieldSelector = name ? `metadata.name=${name}` : read.fieldSelector;
  const query = { resource, namespace, fieldSelector, labelSelector };
  const { objects } = await retrying(client, signal, (patience) => list(client, query, { patience, signal }), TRIES);
  return read.names ? objects.filter((each) => read.names?.includes(each.name)) : objects;
}
