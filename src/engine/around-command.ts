import type { Change, Source } from '../cluster/source.js';
import type { Criteria } from '../judge/criteria.js';
import type { CommandRun } from '../judge/deploy/command.js';
import { mayReadRecords, readOfRecords } from '../judge/integrations/helm/releases.js';
import { isSurelyBefore } from '../judge/timing.js';
import { badInput, RunError } from '../model/errors.js';
import { type KubeObject, timeOf } from '../model/objects.js';
import type { Receipts } from '../model/receipts.js';
import { unique } from '../text/words.js';
import { ENDED, type Exit, STARTED, type Starter } from './command/news.js';
import { ONE_LOOK } from './connect.js';
import type { Observer } from './observer.js';
import type { Outcome, Wait } from './wait.js';

/** How long optional feeds may hold up the view before the command, and the one after it. */
const OPTIONAL_FEEDS_AWAITED = 3000;
/** How long single reads may hold up its start. */
const READS_AWAITED = 200;
/** How long the cluster has to explain a command that failed. */
const EXPLANATION_AWAITED = 3000;
/** How long an API that is slow, but has not failed, has to show the cluster after such a command. */
const SLOW_API_AWAITED = 10_000;

/** A run around a command: a view before it, judgements but no verdict while it runs, and a fresh view after it. */
export class CommandWatch {
  /** The first fault of ours while the command ran. Nothing may end the run before the command does. */
  private fault: { error: unknown } | undefined;

  constructor(
    private readonly observer: Observer,
    private readonly wait: Wait,
    private readonly starter: Starter | undefined,
    private readonly signal: AbortSignal,
  ) {}

  /** Takes the view before the command, starts it, and follows the cluster until it has ended. */
  async runCommand(): Promise<Exit> {
    const { observer, wait } = this;
    const { source, journal } = observer;
    await this.lookBefore();

    const command: CommandRun = { startedAt: source.now() };
    journal.command = command;

    this.starter?.start();
    const exit = await this.untilExit();
    command.end = { at: source.now(), elapsed: source.elapsed(), exitCode: exit.exitCode };
    if (exit.otherServer) throw wentElsewhere(exit.otherServer, source.target.server);
    const fault = this.fault ?? this.starter?.fault;
    if (fault) throw fault.error;

    wait.reads.renew();
    observer.rediscover();
    observer.doubt();
    command.receipts = exit.receipts && (await this.withConfirmedReleases(exit.receipts, command));
    return { ...exit, receipts: command.receipts };
  }

  /** `helm status` prints a release as `helm install` does. A revision from the command's time tells them apart. */
  private async withConfirmedReleases(receipts: Receipts, { startedAt }: CommandRun): Promise<Receipts> {
    const { source } = this.observer;
    const until = source.elapsed() + OPTIONAL_FEEDS_AWAITED;
    const releases = receipts.releases.map(async ({ name, namespace, ...rest }) => {
      const isNew = ({ created }: KubeObject) => !isSurelyBefore(timeOf(created), startedAt);
      const isToRead = !rest.isConfirmed && namespace && mayReadRecords(this.wait.judge.criteria, name);
      const records = isToRead ? await source.read(readOfRecords(name, namespace), until) : [];
      return { ...rest, name, namespace, isConfirmed: rest.isConfirmed || (records ?? []).some(isNew) };
    });
    return { ...receipts, releases: await Promise.all(releases) };
  }

  /** Waits for a view that is newer than the command's end. */
  async lookAfter(): Promise<void> {
    const { observer, wait } = this;
    const { source } = observer;
    // The search for the deploy's other objects takes longer than the view, and does not depend on it.
    wait.askAhead('survey');
    let hasFailed = false;
    await this.until(() => {
      hasFailed ||= observer.fault !== undefined;
      return observer.isFresh;
    }, wait.limits.deadline);
    // An API server that is starting refuses lists, and the search would take that for a lack of rights.
    if (hasFailed) wait.reads.renew();
    await this.until(
      () => observer.hasAllAnswers,
      Math.min(wait.limits.deadline, source.elapsed() + OPTIONAL_FEEDS_AWAITED),
    );
  }

  private async lookBefore(): Promise<void> {
    const { observer, wait, starter } = this;
    const { source, journal } = observer;
    if (starter) {
      await this.untilWhole();
      await this.until(() => !observer.isLoading, source.elapsed() + OPTIONAL_FEEDS_AWAITED);
      await this.untilWhole();
      const reads = wait.askAhead();
      await this.until(() => wait.reads.areAnswered(reads), source.elapsed() + READS_AWAITED);
      await this.untilWhole();
      starter.announce();
    }
    if (!(await this.until(() => journal.answers.has(STARTED), Number.POSITIVE_INFINITY)))
      throw badInput('The recording ends before its command started.', 'Read the report of the recorded run.');
    this.signal.throwIfAborted();
    wait.look();
  }

  private async untilWhole(): Promise<void> {
    const { observer, wait } = this;
    // The timeout is for what follows the command, and may be short.
    if (!(await this.until(() => observer.isFresh, Math.max(wait.limits.deadline, ONE_LOOK))))
      throw observer.unavailable();
  }

  private async untilExit(): Promise<Exit> {
    const { observer, wait } = this;
    const { source } = observer;
    for (;;) {
      this.signal.throwIfAborted();
      if (source.hasEnded())
        throw new RunError('replay-incomplete', 'The recording ends while its command was still running.');
      const until = this.unlessFaulty(() => wait.beat()) ?? source.elapsed() + 60_000;
      const changes = await source.next(until);
      this.unlessFaulty(() => this.applyDespiteRefusals(changes));
      const exit = exitAmong(changes);
      if (exit) return exit;
      this.unlessFaulty(() => observer.isFresh && wait.tell(wait.look()));
    }
  }

  /** What the API refuses now is asked for again after the command. */
  private applyDespiteRefusals(changes: readonly Change[]): void {
    try {
      this.observer.apply(changes);
    } catch (error) {
      if (!(error instanceof RunError)) throw error;
    }
  }

  private unlessFaulty<T>(work: () => T): T | undefined {
    try {
      return this.fault ? undefined : work();
    } catch (error) {
      this.fault = { error };
      return undefined;
    }
  }

  /** Gives the cluster a moment to show why the command failed. */
  async explainFailure(): Promise<Outcome> {
    const { observer, wait } = this;
    await this.until(
      () => observer.isFresh || observer.fault !== undefined,
      observer.source.elapsed() + SLOW_API_AWAITED,
    );
    const limit = observer.source.elapsed() + EXPLANATION_AWAITED;
    await this.until(() => observer.hasAllAnswers, limit);
    // An outdated view is judged too, because the last judgement does not know that the command has ended.
    await this.until(() => wait.reads.areAnswered(wait.look().reads) || !observer.isFresh, limit);
    return { status: 'FAIL' };
  }

  /** Follows the cluster until something holds. False if the time, or the recording, ends first. */
  private async until(holds: () => boolean, limit: number): Promise<boolean> {
    const { observer, wait } = this;
    const { source } = observer;
    while (!holds()) {
      this.signal.throwIfAborted();
      if (source.elapsed() >= limit || source.hasEnded()) return false;
      observer.apply(await source.next(Math.min(limit, wait.sayWhatIsDue())));
    }
    return true;
  }
}

function exitAmong(changes: readonly Change[]): Exit | undefined {
  const end = changes.find(({ feed }) => feed === ENDED);
  if (end?.type !== 'answer') return undefined;
  const exit = end.answer as Exit | undefined;
  if (!Number.isInteger(exit?.exitCode))
    throw badInput("The recording is damaged: it lacks the command's exit code.", 'Record it again.');
  return exit;
}

function wentElsewhere(other: string, watched: string): RunError {
  return new RunError(
    'kubeconfig-invalid',
    `The deploy command left the kubeconfig pointing at another server, ${other}, while ${watched} was watched.`,
    'Log in, switch the context or make the cluster in an earlier step, and keep only the deploy in run.',
  );
}

/** A command may install the type that a wait-for line names. Until it has ended, such a line is left out. */
export async function withServedTypes(criteria: Criteria, source: Source, deadline: number): Promise<Criteria> {
  const names = unique(criteria.waitFor.map(({ typeName }) => typeName));
  const types = await Promise.all(names.map((name) => source.resolve(name, deadline)));
  // A replay knows the types as they were at the end.
  const late = source.pin('types not served before the command', () => names.filter((_, at) => !types[at])) ?? [];
  if (!late.length) return criteria;
  return { ...criteria, waitFor: criteria.waitFor.filter(({ typeName }) => !late.includes(typeName)) };
}
