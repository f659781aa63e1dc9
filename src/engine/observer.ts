import { type Blame, type Change, type Feed, isNeeded, keyOf, type Source } from '../cluster/source.js';
import { newJournal } from '../judge/journal.js';
import { CHANGED_SECRETS } from '../model/config-maps.js';
import { badInput, RunError } from '../model/errors.js';
import { ALL_NAMESPACES } from '../model/resource.js';
import { Snapshot } from '../model/snapshot.js';
import { accessAdvice } from './feeds.js';
import { remember } from './journal/changes.js';

/** Lists that came further apart than this are not one view. */
export const ONE_VIEW = 5000;

interface FollowedFeed {
  feed: Feed;
  status: 'pending' | 'fresh' | 'stale' | 'forbidden' | 'unserved' | 'unrecorded';
  /** Why it is stale, if by a fault. */
  fault?: string;
  blame?: Blame;
  isThrottled?: boolean;
  /** It has not answered since `rediscover` or `follow`. */
  isOwed?: boolean;
}

/**
 * `none`: a needed feed is missing or stale. `unconfirmed`: good enough to judge, but a watch may have stalled in
 * silence. `confirmed`: every needed feed was heard from since the verdict came up, and no fault held that up for long.
 */
export type Trust = 'none' | 'unconfirmed' | 'confirmed';

/** Keeps the snapshot and the journal, and knows how far they can be trusted. */
export class Observer {
  readonly snapshot = new Snapshot();
  readonly journal = newJournal();
  /** Whether the view was whole when the last look began, and whether a needed feed has been listed since. */
  private lastLook: { wasFresh: boolean; hasListed: boolean } | undefined;
  /** A first look counts as confirmed, since all of it has just been read. */
  private isConfirmed = true;
  /** The latest reading again for one verdict. If it meets a fault, it counts only where it is done within `allowed`. */
  private round: { since: number; allowed?: number } | undefined;
  isWide = false;
  private readonly states = new Map<string, FollowedFeed>();
  private readonly said = new Set<string>();

  constructor(
    readonly source: Source,
    feeds: readonly Feed[],
    private readonly notice: (message: string) => void = () => {},
  ) {
    this.follow(feeds);
  }

  /** Follows those of `feeds` that it does not follow yet. */
  follow(feeds: readonly Feed[]): void {
    const added = feeds.filter((feed) => !this.states.has(keyOf(feed)));
    for (const feed of added) this.states.set(keyOf(feed), { feed, status: 'pending', isOwed: true });
    this.source.follow(added);
    if (this.isWide) this.widen();
  }

  /** For when anything may have changed, the served types too. `hasAllAnswers` says when the new view is in. */
  rediscover(): void {
    this.apply(this.source.reread('rediscover'));
    for (const state of this.states.values()) state.isOwed = state.status === 'pending' || state.status === 'stale';
  }

  /** Whether the view is fresh, and each optional feed too has been listed or has failed since `rediscover`. */
  get hasAllAnswers(): boolean {
    return this.isFresh && ![...this.states.values()].some(({ feed, isOwed }) => isOwed && this.isExpected(feed));
  }

  /** Whether all that the verdict needs is known, with no reason to doubt it. */
  get isFresh(): boolean {
    return this.needed().every(({ status }) => status !== 'pending' && status !== 'stale');
  }

  /** The one answer to "can this view be trusted?". */
  get trust(): Trust {
    if (!this.isFresh) return 'none';
    return this.isConfirmed || this.source.hasEnded() ? 'confirmed' : 'unconfirmed';
  }

  /** From now on a verdict has to be confirmed. */
  doubt(): void {
    this.isConfirmed = false;
    this.round = undefined;
  }

  /**
   * Reads again what may have gone quiet, or `everything`. False if nothing has to be. A round that meets a fault is
   * repeated, since the other lists have aged meanwhile. Among hundreds of lists no round may ever be clean, so a
   * repeat counts unless it took much longer than the round before.
   */
  confirm(everything: boolean): boolean {
    const now = this.source.elapsed();
    const { round } = this;
    this.isConfirmed = true;
    if (round?.allowed !== undefined && now - round.since <= round.allowed) return false;
    this.round = { since: now, allowed: round && Math.max(ONE_VIEW, 2 * (now - round.since)) };
    const doubts = this.source.reread('refresh', everything);
    this.apply(doubts);
    return doubts.length > 0;
  }

  /** Cuts every back-off short. */
  beginLastLook(): void {
    this.lastLook = { wasFresh: this.isFresh, hasListed: false };
    if (!this.isFresh) this.apply(this.source.reread('refresh'));
  }

  /** An API that answers the last look, but is too slow for it or throttles a part of it, is not away. */
  get isOnlySlow(): boolean {
    const { hasListed = false, wasFresh } = this.lastLook ?? {};
    return hasListed && this.needed().every(({ fault, isThrottled }) => !fault || (wasFresh && isThrottled));
  }

  get fault(): string | undefined {
    return this.needed().find((each) => each.fault)?.fault;
  }

  /** The optional feeds that could not be read. Few accounts may list Secrets, and nobody is asked to allow it. */
  unread(): Feed[] {
    return [...this.states.values()]
      .filter(({ feed }) => feed.resource !== CHANGED_SECRETS)
      .filter(
        ({ feed, status }) =>
          status === 'forbidden' || (!isNeeded(feed) && ['pending', 'stale'].includes(status) && this.isExpected(feed)),
      )
      .map((each) => each.feed);
  }

  /** In a replay, the feeds that the recording lacks. */
  unrecorded(): Feed[] {
    return [...this.states.values()].filter(({ status }) => status === 'unrecorded').map((each) => each.feed);
  }

  widen(): void {
    this.isWide = true;
    this.apply(this.source.reread('widen'));
  }

  /** Throws where a needed feed has ended, but only once every change is in, so that a caller can go on. */
  apply(changes: readonly Change[]): void {
    let problem: RunError | undefined;
    for (const change of changes) {
      if (change.type === 'answer')
        this.journal.answers.set(change.feed, { value: change.answer, at: this.source.now() });
      const state = this.states.get(change.feed);
      const ending = state && this.applyTo(state, change);
      problem ??= ending;
    }
    if (problem) throw problem;
    if (!this.fault && this.isFresh && this.said.delete('fault')) this.notice('The API answers again.');
  }

  /** Gives the optional feeds time to arrive, and leaves the needed ones as they are, so that a verdict stands. */
  async awaitOptional(until: number, signal: AbortSignal): Promise<void> {
    const isAwaited = ({ feed, status }: FollowedFeed) =>
      !isNeeded(feed) && this.isExpected(feed) && (status === 'pending' || status === 'stale');
    while (
      [...this.states.values()].some(isAwaited) &&
      this.source.elapsed() < until &&
      !this.source.hasEnded() &&
      !signal.aborted
    ) {
      const changes = await this.source.next(until);
      const needed = new Set(this.needed().map(({ feed }) => keyOf(feed)));
      this.apply(changes.filter(({ feed }) => !needed.has(feed)));
    }
  }

  /** Whether any feed, needed or not, has yet to answer for the first time. */
  get isLoading(): boolean {
    return [...this.states.values()].some(({ feed, status }) => status === 'pending' && this.isExpected(feed));
  }

  unavailable(): RunError {
    const blame = this.needed().find((each) => each.fault && each.blame)?.blame;
    if (blame) return new RunError(blame.code, blame.message, blame.nextStep);
    if (this.source.hasEnded())
      return new RunError(
        'api-unavailable',
        `The recording ends without a whole view of the cluster${this.fault ? `: ${this.fault}` : ''}.`,
      );
    return new RunError(
      'api-unavailable',
      `The API at ${this.source.target.server} was still unreachable when the time ran out: ${this.fault ?? 'it has not answered'}.`,
    );
  }

  private isExpected({ need }: Feed): boolean {
    return need !== 'late' || this.isWide;
  }

  private needed(): FollowedFeed[] {
    return [...this.states.values()].filter(({ feed }) => isNeeded(feed));
  }

  private applyTo(state: FollowedFeed, change: Change): RunError | undefined {
    const { feed } = state;
    remember(this, feed, change, this.source.now());
    if (change.type === 'list' || ('reason' in change && change.reason)) state.isOwed = false;
    switch (change.type) {
      case 'list':
        Object.assign(state, { status: 'fresh', fault: undefined });
        if (this.lastLook && isNeeded(feed)) this.lastLook.hasListed = true;
        break;
      case 'stale':
        Object.assign(state, {
          status: 'stale',
          fault: change.reason,
          blame: change.blame,
          isThrottled: change.isThrottled,
        });
        if (!change.reason || !isNeeded(feed)) break;
        this.isConfirmed = false;
        this.sayOnce('fault', `Reading ${feed.resource.plural} failed: ${change.reason}. Trying again.`);
        break;
      case 'polling':
        if (isNeeded(feed))
          this.sayOnce('polling', 'This account lacks the verb watch, so the cluster is polled instead.');
        break;
      case 'unavailable':
        Object.assign(state, { status: change.why, fault: undefined });
        if (feed.need === 'required' || (feed.need === 'if-served' && change.why !== 'unserved'))
          return this.refusal(feed, change);
        break;
      case 'fatal':
        Object.assign(state, { status: 'stale', fault: change.message, blame: change });
        return new RunError(change.code, change.message, change.nextStep);
    }
    return undefined;
  }

  private refusal({ resource, namespace }: Feed, { why, reason }: Extract<Change, { type: 'unavailable' }>): RunError {
    const type = [resource.plural, resource.group].filter(Boolean).join('.');
    const where = namespace === ALL_NAMESPACES ? ' across all namespaces' : namespace && ` in namespace ${namespace}`;
    if (why === 'unserved')
      return new RunError('kind-not-served', `The cluster does not serve ${type} (${resource.version}).`);
    if (why === 'unrecorded')
      return badInput(
        `The recording does not hold ${type}${where}.`,
        'Replay it with the namespaces, kinds and wait-for lines that it was recorded with.',
      );
    const feeds = [...this.states.values()].map(({ feed }) => feed);
    const message = `This account may not list ${type}${where}: ${reason}.`;
    return new RunError('access-denied', message, accessAdvice(feeds, namespace));
  }

  private sayOnce(topic: string, message: string): void {
    if (!this.said.has(topic)) this.notice(message);
    this.said.add(topic);
  }
}
