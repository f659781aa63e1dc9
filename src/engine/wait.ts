import type { Issue } from '../judge/issue.js';
import type { Judge, Judgement } from '../judge/judge.js';
import { RunError } from '../model/errors.js';
import { NODES } from '../model/surroundings.js';
import type { Status } from '../types.js';
import type { Ending } from './journal/stalls.js';
import { nextEnding, noteStalls } from './journal/stalls.js';
import { noteWorkloads } from './journal/workloads.js';
import type { Observer } from './observer.js';
import type { ProgressLog } from './progress-log.js';

/** The share of the diagnosis budget that a last look at the cluster may take. */
const LAST_LOOK = 3000;
/** Lists that came further apart than this are not one view. */
const ONE_VIEW = 5000;
/** How long hints may hold up the first lines of progress. */
const HINTS_AWAITED = 1000;
const NODE_READ = 2000;

export interface WaitLimits {
  /** On the source's clock. */
  deadline: number;
  dryRun: boolean;
  /** Undefined without fail-fast. */
  grace: number | undefined;
}

export interface Outcome {
  status: Exclude<Status, 'ERROR'>;
  /** The issue that ended the wait early. */
  ending?: Issue;
}

/** Judges on every change, and whenever time alone could change the answer, until there is a verdict. */
export class Wait {
  /** The latest judgement of a fresh view. */
  judgement: Judgement | undefined;
  private times = { now: 0, startedAt: 0 };
  private ending: Ending | undefined;
  private readonly askedNodes = new Set<string>();
  private firstViewAt: number | undefined;

  constructor(
    private readonly observer: Observer,
    private readonly judge: Judge,
    private readonly progress: ProgressLog,
    private readonly limits: WaitLimits,
    private readonly signal: AbortSignal,
  ) {}

  /** Throws a RunError where nothing can be judged. */
  async untilVerdict(): Promise<Outcome> {
    const {
      observer,
      observer: { source },
      limits: { deadline },
    } = this;
    // A verdict stands only on feeds that were heard from since it came up, with no fault in between.
    let confirmedAt: number | undefined = 0;
    let listsBeforeLastLook: number | undefined;
    for (;;) {
      this.signal.throwIfAborted();
      const isOverdue = source.elapsed() >= deadline;
      if (isOverdue && listsBeforeLastLook === undefined) {
        listsBeforeLastLook = observer.lists;
        if (this.judgement) confirmedAt = undefined;
        if (!observer.isFresh) observer.apply(source.refresh());
      }

      if (observer.isFresh) {
        if (!this.judgement && source.elapsed() > ONE_VIEW) confirmedAt = undefined;
        const outcome = await this.decide(isOverdue || source.hasEnded());
        if (outcome?.status !== 'PASS' && !observer.isWide) {
          observer.widen();
          continue;
        }
        if (outcome && (confirmedAt === observer.faults || source.hasEnded())) return outcome;
        confirmedAt = outcome && observer.faults;
        if (outcome) {
          const doubts = source.refresh();
          if (!doubts.length) return outcome;
          observer.apply(doubts);
          continue;
        }
        this.narrate();
      } else if (source.elapsed() >= deadline + LAST_LOOK || source.hasEnded()) {
        // An API that answers, but cannot list a large namespace in the time left, is not away.
        const isOnlySlow = !observer.fault && observer.lists > (listsBeforeLastLook ?? Number.POSITIVE_INFINITY);
        if (isOnlySlow && this.judgement && !this.judgement.passes)
          return { status: this.limits.dryRun ? 'FAIL' : 'TIMEOUT' };
        throw observer.unavailable();
      }
      this.progress.beat(observer.fault);
      observer.apply(
        await source.next(
          isOverdue ? deadline + LAST_LOOK : Math.min(deadline, this.progress.nextBeatAt, this.dueAt()),
        ),
      );
    }
  }

  /** The verdict's judgement again, with whatever the optional feeds have added. They explain, and decide nothing. */
  rejudge(): Judgement {
    this.judgement = this.judge.judge(this.times);
    return this.judgement;
  }

  private async decide(isOverdue: boolean): Promise<Outcome | undefined> {
    const { source, journal } = this.observer;
    this.firstViewAt ??= source.elapsed();
    this.times = { now: source.now(), startedAt: this.times.startedAt || source.now() };
    let judgement = this.rejudge();
    if (await this.readNodes(judgement)) judgement = this.rejudge();
    noteWorkloads(journal, judgement.assessments, source.elapsed());
    noteStalls(journal, judgement, source.elapsed());

    if (judgement.allSkipped)
      throw new RunError(
        'everything-skipped',
        'skip-containers matches every container of every component, so no version was checked.',
      );
    if (judgement.passes) return { status: 'PASS' };
    if (this.limits.dryRun) return { status: 'FAIL' };
    const { grace } = this.limits;
    this.ending = grace === undefined ? undefined : nextEnding(journal, judgement, grace, source.elapsed());
    if (this.ending && this.ending.dueAt <= source.elapsed()) return { status: 'FAIL', ending: this.ending.issue };
    return isOverdue ? { status: 'TIMEOUT' } : undefined;
  }

  /** Nodes are read only when their architectures could explain mixed digests. */
  private async readNodes({ assessments }: Judgement): Promise<boolean> {
    const { source, snapshot } = this.observer;
    const unasked = assessments.flatMap((each) => each.unknownNodes).filter((name) => !this.askedNodes.has(name));
    if (!unasked.length) return false;
    for (const name of unasked) this.askedNodes.add(name);
    const nodes = await source.list(
      NODES,
      undefined,
      Math.min(source.elapsed() + 5 * NODE_READ, this.limits.deadline + NODE_READ),
    );
    for (const node of nodes ?? []) snapshot.put(NODES, node);
    return nodes !== undefined;
  }

  private get hintsDueAt(): number {
    const dueAt = (this.firstViewAt ?? 0) + HINTS_AWAITED;
    return this.observer.isLoading && this.observer.source.elapsed() < dueAt ? dueAt : Number.POSITIVE_INFINITY;
  }

  private narrate(): void {
    if (this.judgement && !Number.isFinite(this.hintsDueAt)) this.progress.tell(this.judgement);
  }

  /** When the answer may change with no word from the cluster. */
  private dueAt(): number {
    const { source, isFresh } = this.observer;
    if (!isFresh || !this.judgement) return Number.POSITIVE_INFINITY;
    const changesAt = Math.ceil(source.elapsed() + this.judgement.changesAt - source.now());
    return Math.min(changesAt, this.ending?.dueAt ?? changesAt, this.hintsDueAt);
  }
}
