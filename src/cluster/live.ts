import { setMaxListeners } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { RunError } from '../model/errors.js';
import type { HttpHeaders, HttpRule, PodTarget } from '../model/http.js';
import type { KubeObject } from '../model/objects.js';
import { PODS } from '../model/pods.js';
import { type AnswerTo, keyOfRead, type Read, type Survey } from '../model/reads.js';
import type { ApiType } from '../model/resource.js';
import { withoutSecrets } from '../model/secrets.js';
import type { Following } from './following/follower.js';
import { followAll } from './following/pool.js';
import { matchType, type NamedType, servedTypes } from './http/api-types.js';
import { Client } from './http/client.js';
import { pause, retrying } from './http/faults.js';
import { describeFault } from './http/http-error.js';
import { list, logTail } from './http/requests.js';
import type { Connection } from './kubeconfig/types.js';
import { type Change, type Feed, keyOf, type Reread, type Source, type Target } from './source.js';
import { survey, withEarlierFinds } from './survey.js';
import { withTimeLimit } from './time-limit.js';

const TRIES = 3;
/** If nothing has been sent after this long, the process is only waiting, and may as well do other work. */
const SENDING_AWAITED = 50;
/** A watch is held back for at most this long, so that the view stays current while a slow list is awaited. */
const LONGEST_HOLD = 50;

export class LiveSource implements Source {
  readonly isStill = false;
  readonly target: Target;
  private readonly started = performance.now();
  private readonly closing = new AbortController();
  private readonly cluster: Client | undefined;
  private readonly followers: Following[] = [];
  private readonly lastAnswers = new Map<string, unknown>();
  private readonly pending: Change[] = [];
  private watchHold: AbortController | undefined;
  private wake = () => {};
  private types: Promise<NamedType[]> | undefined;

  /** Without a `connection` it can only ask URLs. */
  constructor(
    readonly connection: Connection | undefined,
    private readonly headers: HttpHeaders = { values: {}, secrets: [] },
  ) {
    setMaxListeners(0, this.closing.signal);
    this.cluster = connection && new Client(connection, this.closing.signal);
    this.target = {
      context: connection?.context ?? '',
      server: this.cluster?.server ?? '',
      namespaces: connection ? [connection.namespace] : [],
    };
  }

  private get client(): Client {
    if (!this.cluster) throw new Error('a run without a cluster tried to read one');
    return this.cluster;
  }

  hasEnded(): boolean {
    return false;
  }

  elapsed(): number {
    return performance.now() - this.started;
  }

  now(): number {
    return this.cluster?.now() ?? Date.now();
  }

  follow(feeds: readonly Feed[]): void {
    if (!feeds.length) return;
    const podsListed = new Map<string, (pods: KubeObject[]) => void>();
    const firstPods = new Map(
      feeds
        .filter(({ resource }) => resource === PODS)
        .map((feed) => [feed.namespace, new Promise<KubeObject[]>((resolve) => podsListed.set(keyOf(feed), resolve))]),
    );
    const onChange = (change: Change) => {
      if (change.type === 'list') podsListed.get(change.feed)?.(change.objects);
      this.push(change);
    };
    const untilWatchMayOpen = async () => this.watchHold && pause(LONGEST_HOLD, this.watchHold.signal);
    const link = { client: this.client, closed: this.closing.signal, onChange, untilWatchMayOpen };
    this.followers.push(...followAll(feeds, { ...link, firstPods: (namespace) => firstPods.get(namespace) }));
  }

  /** Resolves once the first requests are on their way, or if a slow network or login holds them up. */
  async untilRequestsAreSent(): Promise<void> {
    await new Promise<void>((resolve) => {
      this.client.onSent = resolve;
      setTimeout(resolve, SENDING_AWAITED);
    });
    // Node writes the requests to the socket at the end of this turn.
    await nextTurn();
  }

  /** Puts off opening watches until `releaseWatches`. No change is lost, as a watch starts from its list's version. */
  holdWatches(): void {
    this.watchHold = new AbortController();
    setMaxListeners(0, this.watchHold.signal);
  }

  releaseWatches(): void {
    this.watchHold?.abort();
    this.watchHold = undefined;
  }

  async next(until: number): Promise<Change[]> {
    if (!this.pending.length && !this.closing.signal.aborted) {
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => {
        this.wake = resolve;
        timer = setTimeout(resolve, Math.max(1, Math.ceil(until - this.elapsed())));
      });
      clearTimeout(timer);
    }
    // This lets changes that arrived at the same moment be judged together.
    await nextTurn();
    return this.pending.splice(0);
  }

  reread(how: Reread, always?: boolean): Change[] {
    if (how === 'rediscover') this.types = undefined;
    for (const follower of this.followers) follower.reread(how, always);
    return this.pending.splice(0);
  }

  async resolve(typeName: string, until: number): Promise<ApiType | undefined> {
    this.types ??= this.within(until, (signal) => servedTypes(this.client, signal));
    const types = await this.types.catch((error) => {
      throw error instanceof RunError
        ? error
        : new RunError(
            'api-unavailable',
            `${this.client.address} did not say which types it serves: ${describeFault(error)}.`,
          );
    });
    return matchType(typeName, types);
  }

  read<R extends Read>(read: R, until: number): Promise<AnswerTo<R> | undefined> {
    return this.within(until, (signal) => readOnce(this.cluster, read, this.headers, signal)).catch(
      () => undefined,
    ) as Promise<AnswerTo<R> | undefined>;
  }

  ask(read: Read, until: number): void {
    const feed = keyOfRead(read);
    void this.read(read, until).then((latest) => {
      const earlier = this.lastAnswers.get(feed);
      const answer =
        read.type === 'survey' ? withEarlierFinds(latest as Survey, earlier as Survey) : (latest ?? earlier);
      if (read.type === 'survey' || (read.type === 'list' && read.outlastsFaults)) this.lastAnswers.set(feed, answer);
      this.push({ feed, type: 'answer', answer });
    });
  }

  pin<T>(_key: string, make: () => T): T {
    return make();
  }

  close(): void {
    this.closing.abort();
    this.wake();
  }

  /** The command's start and end are pushed too, so that a recording holds them in order among the changes. */
  push(change: Change): void {
    this.pending.push(change);
    this.wake();
  }

  private within<T>(until: number, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    return withTimeLimit(until - this.elapsed(), this.closing.signal, work);
  }
}

/** There is no `client` in a run that only asks URLs. */
async function readOnce(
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
