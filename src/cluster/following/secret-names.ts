/**
 * Learns which Secrets change, from their names alone. Even a Secret's metadata can hold its content, in the annotation
 * that `kubectl apply` leaves, so this asks for a Table with no objects. A row has no version, so only a watch tells.
 */

import { collect, MIB } from '../../files/read.js';
import { CHANGED_SECRETS } from '../../model/config-maps.js';
import { ALL_NAMESPACES } from '../../model/resource.js';
import { pause, retrying, statusOf } from '../http/faults.js';
import { describeFault } from '../http/http-error.js';
import { acceptOnly, streamMetadata } from '../http/metadata-only.js';
import { collectionPath, watch } from '../http/requests.js';
import { parseReply } from '../http/splitting.js';
import { type Feed, keyOf } from '../source.js';
import { type Following, type Link, queryOf } from './follower.js';

const NAMES_ONLY = { accept: acceptOnly('Table'), query: { includeObject: 'None' } };
const WATCH_SECONDS = 120;
const BETWEEN_WATCHES = 1000;
const TRIES = 2;

interface ServerTable {
  metadata?: { resourceVersion?: string };
  rows?: { cells?: unknown[] }[];
}

/** A new list would tell nothing, so there is never anything to read again. */
export function followSecretNames(feed: Feed, link: Link): Following {
  reportChanges(feed, link).catch((error) => {
    if (!link.closed.aborted)
      link.onChange({ feed: keyOf(feed), type: 'unavailable', why: 'forbidden', reason: describeFault(error) });
  });
  return { reread() {} };
}

async function reportChanges(feed: Feed, { client, closed, onChange }: Link): Promise<void> {
  const query = queryOf(feed);
  // A row names no namespace either.
  const namespace = feed.namespace === ALL_NAMESPACES ? '' : feed.namespace;
  const firstRow = { path: collectionPath(query), query: { ...NAMES_ONLY.query, limit: 1 }, signal: closed };
  const readVersion = async (patience: number) => {
    const reply = await collect(streamMetadata(client, { ...firstRow, patience }, 'Table'), MIB);
    return parseReply<ServerTable>(String(reply)).metadata?.resourceVersion ?? '';
  };
  const presentVersion = () => retrying(client, closed, readVersion, TRIES);

  let version = await presentVersion();
  onChange({ feed: keyOf(feed), type: 'list', objects: [] });
  while (!closed.aborted) {
    try {
      for await (const { type, raw } of watch(client, query, version, WATCH_SECONDS, closed, NAMES_ONLY)) {
        version = raw.metadata?.resourceVersion ?? version;
        if (type !== 'put') continue;
        if (raw.kind !== 'Table') return;
        const name = String((raw as ServerTable).rows?.[0]?.cells?.[0]);
        const object = {
          ...CHANGED_SECRETS.trim({ metadata: { name, namespace } }),
          spec: { changedAt: client.now() },
        };
        onChange({ feed: keyOf(feed), type: 'put', object });
      }
    } catch (error) {
      if ([403, 405, 406].includes(statusOf(error) ?? 0)) throw error;
      if (statusOf(error) === 410) version = await presentVersion();
    }
    await pause(BETWEEN_WATCHES, closed);
  }
}
