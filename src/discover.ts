import { withTimeLimit } from './cluster/time-limit.js';
import { deadlineOf, openSource } from './engine/connect.js';
import { feedsFor } from './engine/feeds.js';
import { Observer } from './engine/observer.js';
import { takeInventory } from './judge/versions/inventory.js';
import { RunError } from './model/errors.js';
import { ALL_NAMESPACES } from './model/resource.js';
import { readOptions, scopeOf } from './options/settings.js';
import type { Inputs } from './options/table.js';
import type { Discovery } from './types.js';

/** What a namespace runs. It rejects with a RunError where that cannot be seen. */
export async function discoverWith(
  inputs: Inputs,
  signal: AbortSignal = new AbortController().signal,
): Promise<Discovery> {
  const values = readOptions(inputs);
  const deadline = deadlineOf(values);
  const source = await withTimeLimit(deadline, signal, (limit) => openSource(values, limit));
  const close = () => source.close();
  signal.addEventListener('abort', close);
  try {
    const scope = scopeOf(values, source.target.namespaces);
    const observer = new Observer(source, feedsFor(scope));
    while (!observer.isFresh) {
      if (signal.aborted) throw new RunError('cancelled', 'The run was cancelled.');
      if (source.elapsed() >= deadline || source.hasEnded()) throw observer.unavailable();
      observer.apply(await source.next(deadline));
    }
    const discovery = takeInventory(observer.snapshot, scope);
    if (!Object.keys({ ...discovery.manifest, ...discovery.conflicts }).length) {
      throw new RunError(
        'namespace-empty',
        `Nothing was found in ${scope.namespaces.includes(ALL_NAMESPACES) ? 'any namespace' : `namespace ${scope.namespaces.join(', ')}`}.`,
        'Check the namespace, the context and the selector. Kinds other than Deployments need include-kinds: all.',
      );
    }
    return discovery;
  } finally {
    signal.removeEventListener('abort', close);
    close();
  }
}
