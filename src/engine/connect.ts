import { chooseConnection } from '../cluster/kubeconfig/select.js';
import { LiveSource } from '../cluster/live.js';
import type { Source } from '../cluster/source.js';
import { readHeaders } from '../options/http.js';
import type { Values } from '../options/table.js';

/** A run that does not wait still has to get its one view. */
const ONE_LOOK = 30_000;

export function deadlineOf({ timeout }: Values): number {
  return timeout || ONE_LOOK;
}

export async function openSource(values: Values, signal: AbortSignal, withCluster = true): Promise<Source> {
  const headers = await readHeaders(values['http-headers'], signal);
  if (values.replay) return (await import('../cluster/recording/open.js')).openReplay(values.replay, signal);
  if (!withCluster) return new LiveSource(undefined, headers);
  return new LiveSource(
    await chooseConnection({
      kubeconfig: values.kubeconfig,
      context: values.context,
      gkeProject: values['gke-project'],
      signal,
    }),
    headers,
  );
}
