import type { Read } from '../model/reads.js';
import type { Client } from './http/client.js';
import { retrying } from './http/faults.js';
import { list, logTail } from './http/requests.js';

const TRIES = 3;

export async function readOnce(client: Client, read: Read, signal: AbortSignal): Promise<unknown> {
  if (read.type === 'log') return retrying(client, signal, () => logTail(client, read, signal), TRIES);
  const { resource, namespace = '', name } = read;
  const query = { resource, namespace, fieldSelector: name ? `metadata.name=${name}` : read.fieldSelector };
  return (await retrying(client, signal, (patience) => list(client, query, { patience, signal }), TRIES)).objects;
}
