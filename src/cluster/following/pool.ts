/** Reads many named namespaces with one list and one watch for each type, if that is allowed and is less work. */

import { setMaxListeners } from 'node:events';
import { CHANGED_SECRETS } from '../../model/config-maps.js';
import type { KubeObject } from '../../model/objects.js';
import { ALL_NAMESPACES } from '../../model/resource.js';
import { groupBy } from '../../text/words.js';
import { statusOf } from '../http/faults.js';
import { countOf } from '../http/requests.js';
import { type Change, type Feed, keyOf, type Reread } from '../source.js';
import { Follower, type Following, isCustom, type Link } from './follower.js';
import { followSecretNames } from './secret-names.js';

/** With fewer namespaces, the round trip that counts the objects costs more than pooling can save. */
const FEWEST_POOLED = 10;
/** Beyond this many objects in the cluster for each named namespace, parsing outweighs the requests that are saved. */
const MOST_OBJECTS_EACH = 25;
const PATIENCE = 10_000;

export function followAll(feeds: readonly Feed[], link: Link): Following[] {
  return [...groupBy(feeds, ({ resource, need }) => `${resource.id} ${need}`).values()].flatMap(
    (alike): Following[] => {
      if (alike[0].resource === CHANGED_SECRETS) return alike.map((feed) => followSecretNames(feed, link));
      return alike.length >= FEWEST_POOLED && alike.every(({ namespace }) => namespace !== ALL_NAMESPACES)
        ? [new Pool(alike, link)]
        : alike.map((feed) => new Follower(feed, link));
    },
  );
}

/** Follows feeds that differ only in their namespaces. It reports each feed apart, and drops other namespaces. */
class Pool implements Following {
  /** These feeds have no follower of their own. The keys are their namespaces. */
  private readonly members: Map<string, Feed>;
  private readonly followers = new Set<Follower>();
  private readonly disbanded = new AbortController();
  private shared: Follower | undefined;
  private hasListed = false;
  private isWide = false;

  constructor(
    private readonly feeds: readonly [Feed, ...Feed[]],
    private readonly link: Link,
  ) {
    this.members = new Map(feeds.map((feed) => [feed.namespace, feed]));
    if (feeds[0].need !== 'late') void this.start();
  }

  reread(how: Reread, always?: boolean): void {
    if (how === 'widen' && !this.isWide && this.feeds[0].need === 'late') void this.start();
    this.isWide ||= how === 'widen';
    for (const follower of this.followers) follower.reread(how, always);
  }

  private async start(): Promise<void> {
    const { link, feeds } = this;
    const feed = { ...feeds[0], namespace: ALL_NAMESPACES };
    const limits = { patience: PATIENCE, signal: link.closed };
    const isWorthIt = await countOf(link.client, feed, limits).then(
      (count) => count <= MOST_OBJECTS_EACH * feeds.length,
      // A type that is not served is not served in any namespace.
      (error) => statusOf(error) === 404 && isCustom(feed.resource),
    );
    if (!isWorthIt) return this.release(feeds);
    const closed = AbortSignal.any([link.closed, this.disbanded.signal]);
    setMaxListeners(0, closed);
    const firstPods = () => {
      const lists = feeds.flatMap(({ namespace }) => link.firstPods(namespace) ?? []);
      return lists.length === feeds.length ? Promise.all(lists).then((pods) => pods.flat()) : undefined;
    };
    this.shared = this.add(feed, { ...link, closed, firstPods, onChange: (change) => this.share(change) });
  }

  private share(change: Change): void {
    if (change.type === 'list') this.shareList(change.objects);
    else if (change.type === 'put' || change.type === 'delete') {
      const member = this.members.get(change.object.namespace);
      if (member) this.link.onChange({ ...change, feed: keyOf(member) });
    } else if (change.type === 'stale' || (change.type === 'unavailable' && change.why === 'unserved'))
      this.tellAll(change);
    else this.disband();
  }

  private shareList(objects: KubeObject[]): void {
    const byNamespace = groupBy(objects, ({ namespace }) => namespace);
    // A gateway may silently leave out a forbidden namespace. A request for that namespace shows the refusal.
    if (!this.hasListed && this.feeds[0].need === 'required')
      this.release(this.feeds.filter(({ namespace }) => !byNamespace.has(namespace)));
    this.hasListed = true;
    for (const [namespace, feed] of this.members)
      this.link.onChange({ feed: keyOf(feed), type: 'list', objects: byNamespace.get(namespace) ?? [] });
  }

  /** What is refused across the cluster may be allowed in each namespace. */
  private disband(): void {
    this.disbanded.abort();
    if (this.shared) this.followers.delete(this.shared);
    this.tellAll({ feed: '', type: 'stale' });
    this.release([...this.members.values()]);
  }

  private tellAll(change: Change): void {
    for (const feed of this.members.values()) this.link.onChange({ ...change, feed: keyOf(feed) });
  }

  private release(feeds: readonly Feed[]): void {
    for (const feed of feeds) {
      this.members.delete(feed.namespace);
      this.add(feed, this.link);
    }
  }

  private add(feed: Feed, link: Link): Follower {
    const follower = new Follower(feed, this.isWide ? { ...link, firstPods: () => undefined } : link);
    if (this.isWide) follower.reread('widen');
    this.followers.add(follower);
    return follower;
  }
}
