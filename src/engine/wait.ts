import { logsSoFar } from '../diagnose/logs.js';
import type { Times } from '../judge/clock.js';
import type { Judge, Judgement } from '../judge/judge.js';
import { RunError } from '../model/errors.js';
import type { Read } from '../model/reads.js';
import type { Status } from '../types.js';
import { judgeAndNote } from './journal/note.js';
import { type Ending, nextEnding } from './journal/stalls.js';
import type { Limits } from './limits.js';
import { type Observer, ONE_VIEW } from './observer.js';
import type { ProgressLog } from './progress-log.js';
import { Reads } from './reads.js';

/** The share of the diagnosis budget that a last look at the cluster may take. */
const LAST_LOOK = 3000;
/** How long hints may hold up the first lines of progress. */
const HINTS_AWAITED = 1000;

export interface Outcome {
  status: Exclude<Status, 'ERROR'>;
  /** The key of the issue that ended the wait early. */
  ending?: string;
}

/** Judges on every change, and whenever time alone could change the answer, until there is a verdict. */
export class Wait {
  /** The latest judgement of a fresh view. */
  judgement: Judgement | undefined;
  private ending: Ending | undefined;
  readonly reads: Reads;
  /** The last look begins at the timeout. */
  private stage: 'first-look' | 'waiting' | 'last-look' = 'first-look';
  /** The verdict that has come up, and is being confirmed. */
  private confirming: Outcome['status'] | undefined;
  private firstViewAt: number | undefined;
  /** When the view was last whole. */
  private freshAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly observer: Observer,
    public judge: Judge,
    private readonly progress: ProgressLog,
    readonly limits: Limits,
    private readonly signal: AbortSignal,
  ) {
    this.reads = new Reads(observer.source, observer.journal, () => limits.deadline + LAST_LOOK);
  }

  /** Look, judge, confirm, or sleep until something can change. Throws a RunError where nothing can be judged. */
  async untilVerdict(): Promise<Outcome> {
    const { observer } = this;
    for (;;) {
      this.signal.throwIfAborted();
      this.advanceStage();
      if (observer.trust === 'none') {
        if (this.isOutOfTime) return this.verdictWithoutView();
        await this.sleep();
        continue;
      }
      const outcome = this.decide();
      if (!outcome && !observer.isWide && this.judgement?.passes) await this.awaitAnswers();
      else if (outcome?.status !== 'PASS' && !observer.isWide) observer.widen();
      else if (!outcome) await this.goOn();
      else if (this.isConfirmed(outcome)) return outcome;
    }
  }

  /** Judges the view, notes that, and makes the reads that it wants. The view has to be fresh. */
  look(): Judgement {
    const { source, journal } = this.observer;
    this.firstViewAt ??= source.elapsed();
    if (journal.command?.end) journal.command.seenAt ??= source.now();
    this.reads.dropOutdated();
    const judgement = judgeAndNote(this.judge, this.observer, this.times(), source.elapsed());
    this.judgement = judgement;
    this.reads.request([...judgement.reads, ...[...journal.logs.values()].flatMap((each) => each.reads)]);
    return judgement;
  }

  /** Makes the reads that a look will want, or only those of one type, and notes nothing. */
  askAhead(type?: Read['type']): Read[] {
    const reads = this.judge.judge(this.times()).reads.filter((read) => !type || read.type === type);
    this.reads.request(reads);
    return reads;
  }

  tell(judgement: Judgement): void {
    if (Number.isFinite(this.hintsDueAt)) return;
    this.progress.tell(judgement);
    for (const finding of logsSoFar(judgement, this.observer.journal, this.judge.criteria))
      this.progress.tellLog(finding);
  }

  /** Gives the time at which there will be more to say. */
  sayWhatIsDue(): number {
    this.progress.beat(this.observer.fault);
    return this.progress.dueAt;
  }

  /** The same, or the time at which there is more to judge, if that is sooner. */
  beat(): number {
    return Math.min(this.sayWhatIsDue(), this.dueAt());
  }

  private times(): Times {
    const { source } = this.observer;
    const now = source.now();
    const { startedAt = now, launchedAt = now - source.elapsed() } = this.judgement?.times ?? {};
    return { now, startedAt, launchedAt, isOverdue: this.stage === 'last-look' };
  }

  /** False where the cluster has been asked again, so that there is more to judge first. */
  private isConfirmed({ status }: Outcome): boolean {
    const { observer } = this;
    const needsNewerView = status === 'PASS' && this.judge.checks.some((check) => check.needsNewerView);
    if (needsNewerView && this.confirming !== status) observer.doubt();
    this.confirming = status;
    return observer.trust === 'confirmed' || !observer.confirm(needsNewerView);
  }

  private advanceStage(): void {
    const { observer } = this;
    const elapsed = observer.source.elapsed();
    if (observer.isFresh) this.freshAt = elapsed;
    if (!this.judgement && elapsed > ONE_VIEW) observer.doubt();
    if (this.stage === 'first-look' && this.judgement) this.stage = 'waiting';
    if (this.stage === 'last-look' || elapsed < this.limits.deadline) return;
    if (this.stage === 'waiting') observer.doubt();
    this.stage = 'last-look';
    observer.beginLastLook();
  }

  private get isOutOfTime(): boolean {
    const { source } = this.observer;
    return source.elapsed() >= this.limits.deadline + LAST_LOOK || source.hasEnded();
  }

  private verdictWithoutView(): Outcome {
    const { observer, judgement } = this;
    const { command } = observer.journal;
    const isOfDeploy = !command || command.seenAt !== undefined;
    // The view was whole as the time ran out, and nothing has failed since: the lists are only slow.
    const stands = this.freshAt >= this.limits.deadline - ONE_VIEW && !observer.fault;
    if ((stands || observer.isOnlySlow) && isOfDeploy && judgement && !judgement.passes)
      return { status: this.judge.criteria.dryRun ? 'FAIL' : 'TIMEOUT' };
    throw observer.unavailable();
  }

  /** A first look that lacks only single reads, as of a ConfigMap, needs no watch and no second list. */
  private async awaitAnswers(): Promise<void> {
    const { observer } = this;
    await this.sleep();
    if (observer.source.elapsed() - (this.firstViewAt ?? 0) <= ONE_VIEW) return;
    observer.widen();
    observer.doubt();
  }

  private async goOn(): Promise<void> {
    this.observer.doubt();
    this.confirming = undefined;
    if (this.judgement) this.tell(this.judgement);
    await this.sleep();
  }

  private async sleep(): Promise<void> {
    const { observer } = this;
    const { deadline } = this.limits;
    const dueAt = this.beat();
    const until = this.stage === 'last-look' ? deadline + LAST_LOOK : Math.min(deadline, dueAt);
    observer.apply(await observer.source.next(until));
  }

  private decide(): Outcome | undefined {
    const { source, journal } = this.observer;
    const judgement = this.look();
    if (judgement.allSkipped)
      throw new RunError(
        'everything-skipped',
        'skip-containers matches every container of every component, so no version was checked.',
      );
    this.ending = undefined;
    if (!this.reads.areAnswered(judgement.reads) && !this.isOutOfTime) return undefined;
    if (judgement.passes) return { status: 'PASS' };
    if (this.judge.criteria.dryRun) return { status: 'FAIL' };
    const { grace } = this.limits;
    this.ending = grace === undefined ? undefined : nextEnding(journal, judgement, grace, source.elapsed());
    if (this.ending && this.ending.dueAt <= source.elapsed()) return { status: 'FAIL', ending: this.ending.key };
    return judgement.times.isOverdue || source.hasEnded() ? { status: 'TIMEOUT' } : undefined;
  }

  private get hintsDueAt(): number {
    const dueAt = (this.firstViewAt ?? 0) + HINTS_AWAITED;
    return this.observer.isLoading && this.observer.source.elapsed() < dueAt ? dueAt : Number.POSITIVE_INFINITY;
  }

  /** When the answer may change with no word from the cluster. */
  private dueAt(): number {
    const { source, isFresh } = this.observer;
    if (!isFresh || !this.judgement) return Number.POSITIVE_INFINITY;
    const changesAt = Math.ceil(source.elapsed() + this.judgement.changesAt - source.now());
    return Math.min(changesAt, this.ending?.dueAt ?? changesAt, this.hintsDueAt, this.reads.dueAt);
  }
}
