/** Finds the objects that may belong to a deploy, by discovery and a list of metadata for each type. */

import { once, setMaxListeners } from 'node:events';
import { hasReadableStatus, isBuiltIn, specWritten } from '../model/object-status.js';
import { timeOf } from '../model/objects.js';
import { PODS } from '../model/pods.js';
import { type FoundObject, isNamedBy, type Survey, type SurveyRead } from '../model/reads.js';
import { ALL_NAMESPACES, type ApiType, idOf, type Resource } from '../model/resource.js';
import { ownersOf, type RawObject, trimObject } from '../model/trim.js';
import { groupBy } from '../text/words.js';
import { type NamedType, servedTypes } from './http/api-types.js';
import type { Client } from './http/client.js';
import { pause, retrying, statusOf } from './http/faults.js';
import { countOf, list } from './http/requests.js';
import { withTimeLimit } from './time-limit.js';

/**
 * An API server holds a consistent list of a quiet type for about 100 ms, until its cache is known to be current. So the
 * time goes to waiting, and many lists have to wait together. This many still fit on one connection beside the watches.
 */
const LISTS_AT_ONCE = 80;
/** A list that has taken this long makes room for the next. Once none has moved for twice as long, the rest hang. */
const SLOW_LIST = 1000;
const BEFORE_NEXT_TRY = 250;
/** From this many namespaces on, one list across the cluster is tried first. */
const MANY_NAMESPACES = 4;

/** The types to list, each in its preferred version. An object of any type with a status may be owned by a member. */
export function typesToSurvey(
  { named, withReleases, writtenSince }: SurveyRead,
  served: readonly NamedType[],
): ApiType[] {
  const types = [...groupBy(served, idOf).values()]
    .map(([preferred]) => preferred)
    // Even a Secret's metadata can hold its content.
    .filter(({ kind, group }) => kind !== 'Secret' || group !== '');
  const namedTypes = types.filter((type) => named.some((each) => isNamedBy(each, type)));
  // cert-manager makes a Certificate for an Ingress.
  const owners = namedTypes.filter((type) => !isBuiltIn(type) || type.kind === 'Ingress');
  const isOpen = withReleases || writtenSince !== undefined || owners.length > 0;
  const isClusterWide = withReleases || owners.some(({ clusterScoped }) => clusterScoped);
  // No receipt names the objects of a release, and one with no status may still own workloads.
  const mayMatter = (type: NamedType) => hasReadableStatus(type) || (withReleases && !isBuiltIn(type));
  const mayHoldMembers = (type: NamedType) => mayMatter(type) && (isClusterWide || !type.clusterScoped);
  return types
    .filter((type) => namedTypes.includes(type) || (isOpen && mayHoldMembers(type)))
    .map(({ shortNames: _, ...type }) => type);
}

export function foundObject(raw: RawObject): FoundObject {
  return trimObject(raw, { specWritten: specWritten(raw) }, {});
}

/** Keeps the objects that the read asks for and those that they own, so that nobody else's are held or recorded. */
export function withoutStrangers(
  { named, withReleases, writtenSince }: SurveyRead,
  types: Survey['types'],
): Survey['types'] {
  const all = types.flatMap(({ objects }) => objects);
  const byOwner = groupBy(
    all.flatMap((object) => ownersOf(object).map((uid) => ({ uid, object }))),
    ({ uid }) => uid,
  );
  const kept = new Set(
    types.flatMap(({ type, objects }) => {
      const names = new Set(named.filter((each) => isNamedBy(each, type)).map(({ name }) => name));
      return objects.filter(
        ({ name, annotations, owned, spec }) =>
          names.has(name) ||
          (withReleases && (annotations?.['meta.helm.sh/release-name'] ?? annotations?.['helm.sh/hook'])) ||
          (!owned && !type.clusterScoped && timeOf(spec.specWritten) >= (writtenSince ?? Number.POSITIVE_INFINITY)),
      );
    }),
  );
  // A Set's loop also meets what is added on the way.
  for (const { uid } of kept) for (const { object } of byOwner.get(uid) ?? []) kept.add(object);
  return types
    .map((each) => ({ ...each, objects: each.objects.filter((object) => kept.has(object)) }))
    .filter(
      ({ type, objects, unread }) =>
        objects.length || unread === 'failed' || named.some((each) => isNamedBy(each, type)),
    );
}

/** A type that is refused, fails or hangs is left out. Only an API that is away as a whole leaves the survey undone. */
export async function survey(client: Client, read: SurveyRead, signal: AbortSignal): Promise<Survey> {
  const ended = new AbortController();
  try {
    const types = typesToSurvey(read, await servedTypes(client, signal, 2 * SLOW_LIST));
    const listed = await new Lister(client, read, AbortSignal.any([signal, ended.signal])).listAll(types);
    return { types: withoutStrangers(read, listed), lists: types.length };
  } catch (error) {
    return { types: [], lists: 0, unread: isRefusal(error) ? 'forbidden' : 'failed' };
  } finally {
    ended.abort();
  }
}

/** A member must not drop out of the verdict because its type fails later on. */
export function withEarlierFinds(latest: Survey, earlier: Survey | undefined): Survey {
  if (latest.unread) return earlier ?? latest;
  const before = new Map(earlier?.types.map((each) => [idOf(each.type), each]));
  return { ...latest, types: latest.types.map((each) => (each.unread && before.get(idOf(each.type))) || each) };
}

class Lister {
  private movedAt = performance.now();
  private underWay = 0;

  constructor(
    private readonly client: Client,
    private readonly read: SurveyRead,
    private readonly signal: AbortSignal,
  ) {
    setMaxListeners(0, signal);
  }

  async listAll(types: readonly ApiType[]): Promise<Survey['types']> {
    const done = new AbortController();
    const results: Survey['types'] = types.map((type) => ({ type, objects: [], unread: 'failed' }));
    const [queue, lists] = [results.values(), [] as Promise<unknown>[]];
    const work = async () => {
      for (const result of queue) {
        this.movedAt = performance.now();
        const listing = this.listType(result.type).then((outcome) => Object.assign(result, outcome));
        lists.push(listing);
        await this.orAfterSlowList(listing);
      }
    };
    await Promise.all(Array.from({ length: LISTS_AT_ONCE }, work));
    const all = Promise.all(lists).then(() => done.abort());
    while (!done.signal.aborted) {
      await this.orAfterSlowList(all);
      if (performance.now() - this.movedAt < 2 * SLOW_LIST || done.signal.aborted) continue;
      await this.untilApiAnswers();
      if (performance.now() - this.movedAt >= 2 * SLOW_LIST) break;
    }
    this.signal.throwIfAborted();
    return results.map((each) => ({ ...each }));
  }

  private async orAfterSlowList(work: Promise<unknown>): Promise<void> {
    this.signal.throwIfAborted();
    await withTimeLimit(SLOW_LIST, this.signal, (limit) => Promise.race([work, once(limit, 'abort')]));
  }

  /**
   * Tells a type that is broken from an API that is away or slow. The time in which that was so does not count. It asks
   * for a pod, because discovery still answers while the API's storage is away.
   */
  private async untilApiAnswers(): Promise<void> {
    const { client, signal, read } = this;
    const asked = performance.now();
    const pods = { resource: PODS, namespace: read.namespaces[0] ?? ALL_NAMESPACES };
    await retrying(client, signal, (patience) => countOf(client, pods, { patience, signal })).catch((error) => {
      if (!isRefusal(error)) throw error;
    });
    if (performance.now() - asked > SLOW_LIST / 2) this.movedAt = performance.now();
  }

  private async listType(type: ApiType): Promise<Omit<Survey['types'][number], 'type'>> {
    try {
      return { objects: await this.listWithSecondTry(type), unread: undefined };
    } catch (error) {
      return { objects: [], unread: isRefusal(error) ? 'forbidden' : 'failed' };
    } finally {
      this.movedAt = performance.now();
    }
  }

  private async listWithSecondTry(type: ApiType): Promise<FoundObject[]> {
    for (let failures = 0; ; ) {
      const isAmongOthers = this.underWay++ > 0;
      try {
        return await this.listInNamespaces(type).finally(() => this.underWay--);
      } catch (error) {
        // Our own lists may be the load that the server throttles, and that says nothing of the type.
        const isCrowdedOut = isAmongOthers && statusOf(error) === 429;
        if (isRefusal(error) || this.signal.aborted || (!isCrowdedOut && ++failures === 2)) throw error;
        if (!isCrowdedOut) await this.untilApiAnswers();
        await pause(BEFORE_NEXT_TRY, this.signal);
      }
    }
  }

  private async listInNamespaces(type: ApiType): Promise<FoundObject[]> {
    const { namespaces } = this.read;
    if (type.clusterScoped || namespaces.includes(ALL_NAMESPACES)) return this.listIn(type, '');
    if (namespaces.length >= MANY_NAMESPACES) {
      const everywhere = await this.listIn(type, '').catch(() => undefined);
      if (everywhere) return everywhere.filter(({ namespace }) => namespaces.includes(namespace));
    }
    const lists: FoundObject[][] = [];
    for (const namespace of namespaces) {
      // A Role may allow in one namespace what it refuses in the next. Among many, that is not worth the requests.
      const mayBeRefused = namespaces.length < MANY_NAMESPACES && (lists.length > 0 || namespace !== namespaces.at(-1));
      await this.listIn(type, namespace).then(
        (objects) => lists.push(objects),
        (error) => (mayBeRefused && isRefusal(error) ? undefined : Promise.reject(error)),
      );
    }
    return lists.flat();
  }

  private async listIn(type: ApiType, namespace: string): Promise<FoundObject[]> {
    const trim = (raw: RawObject) => {
      this.movedAt = performance.now();
      return foundObject(raw);
    };
    const resource: Resource = { ...type, id: idOf(type), prefersMetadata: true, trim };
    const { objects } = await list(
      this.client,
      { resource, namespace },
      { patience: 10_000, signal: this.signal, canWait: true },
    );
    this.movedAt = performance.now();
    return objects as FoundObject[];
  }
}

function isRefusal(error: unknown): boolean {
  return [403, 404, 405].includes(statusOf(error) ?? 0);
}
