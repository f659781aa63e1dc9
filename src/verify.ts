import { closeSync, writeFileSync } from 'node:fs';
import { Recorder } from './cluster/recording/recorder.js';
import type { Source } from './cluster/source.js';
import { withTimeLimit } from './cluster/time-limit.js';
import { diagnosesOf, inOrderOfBlame } from './diagnose/findings.js';
import { type Conclusion, conclude, findingsOn } from './engine/conclude.js';
import { deadlineOf, openSource } from './engine/connect.js';
import { feedsToVerify, typeResolver } from './engine/feeds.js';
import { withPinnedValues } from './engine/hidden-values.js';
import { Observer } from './engine/observer.js';
import { ProgressLog, type Say } from './engine/progress-log.js';
import { Wait } from './engine/wait.js';
import { whyUnusable } from './files/read.js';
import { openOutput } from './files/write.js';
import { checksFor } from './judge/checks/index.js';
import type { Criteria } from './judge/criteria.js';
import type { Judgement } from './judge/judge.js';
import { Judge } from './judge/judge.js';
import { finding, RunError } from './model/errors.js';
import { criteriaOf, needsCluster, outputFileOf, readExpectation, readOptions, scopeOf } from './options/settings.js';
import type { Inputs } from './options/table.js';
import { buildReport } from './report/build.js';
import { safeJson } from './text/safe.js';
import { duration, toSeconds } from './text/words.js';
import type { Progress, Report } from './types.js';

export interface Hooks {
  signal?: AbortSignal;
  onProgress?: (event: Progress) => void;
  /** Called once the report is in `output-file`. */
  onWritten?: (path: string) => void;
}

/** The engine. It always resolves to a report, also when `readInputs` throws. */
export async function verifyWith(readInputs: () => Inputs, hooks: Hooks = {}): Promise<Report> {
  return new Run(hooks).toReport(readInputs);
}

class Run {
  private readonly signal: AbortSignal;
  private source: Source | undefined;
  private criteria: Criteria | undefined;
  private observer: Observer | undefined;
  private wait: Wait | undefined;
  private outputFile: string | undefined;

  constructor(private readonly hooks: Hooks) {
    this.signal = hooks.signal ?? new AbortController().signal;
  }

  async toReport(readInputs: () => Inputs): Promise<Report> {
    const close = () => this.source?.close();
    this.signal.addEventListener('abort', close);
    const conclusion = await this.verify(readInputs).catch((error) => this.giveUp(error));
    this.signal.removeEventListener('abort', close);
    close();

    const { source } = this;
    if (source instanceof Recorder && source.failure)
      conclusion.findings.push(notWritten('The recording', source.failure));
    const report = buildReport({
      ...conclusion,
      context: source?.target.context ?? '',
      namespaces: this.criteria?.namespaces ?? [],
      seconds: toSeconds(source?.elapsed() ?? 0),
      timelineOf: ({ object }) => this.observer?.journal.workloads.get(object.uid)?.timeline ?? [],
    });
    if (this.outputFile) this.write(report, this.outputFile);
    return report;
  }

  private write(report: Report, path: string): void {
    try {
      writeFileSync(path, `${safeJson(report, 2)}\n`);
      this.hooks.onWritten?.(path);
    } catch (error) {
      report.findings.push(notWritten('The report', whyUnusable(error)));
    }
  }

  private async verify(readInputs: () => Inputs): Promise<Conclusion> {
    const launched = performance.now();
    const inputs = readInputs();
    this.outputFile = outputFileOf(inputs);
    // Found out now, and not after the wait.
    if (this.outputFile) closeSync(openOutput('output-file', this.outputFile, 'a'));
    const values = readOptions(inputs);
    const deadline = deadlineOf(values);
    // A pipe may never end.
    const expectation = await withTimeLimit(deadline, this.signal, (limit) => readExpectation(values, limit));
    const withCluster = needsCluster(values, expectation);
    const opened = await withTimeLimit(deadline, this.signal, (limit) => openSource(values, limit, withCluster));
    const source = values.record ? new Recorder(opened, values.record) : opened;
    this.source = source;
    this.signal.throwIfAborted();
    // The source's clock starts only now, and reading large files takes seconds.
    if (values.since && 'ago' in values.since && !values.replay) values.since.ago += performance.now() - launched;

    const scope = scopeOf(values, source.target.namespaces);
    const dryRun = values['dry-run'] || !values.timeout || source.isStill;
    const given = criteriaOf(values, expectation, scope, dryRun);
    const criteria = values.record || values.replay ? withPinnedValues(given, source) : given;
    const { context, server } = source.target;
    const cluster = `${values.replay ? 'Replaying context' : 'Context'} ${context}${server && `, server ${server}`}, namespace ${criteria.namespaces.join(', ')}`;
    const where = withCluster ? cluster : `${values.replay ? 'Replaying' : 'Asking'} URLs, with no cluster`;
    this.say({
      type: 'connected',
      message: `${where}; ${dryRun ? 'judging once' : `waiting up to ${duration(deadline / 1000)}`}.`,
    });

    const checks = await checksFor(criteria, typeResolver(source, deadline));
    const feeds = feedsToVerify(criteria, checks);
    const observer = new Observer(source, feeds, (message) => this.say({ type: 'notice', message }));
    const grace = values['fail-fast'] ? values['fail-fast-grace'] : undefined;
    const progress = new ProgressLog(
      { say: this.say, elapsed: () => source.elapsed(), deadline, grace, verbose: values.verbose },
      criteria,
      observer.snapshot,
    );
    const judge = new Judge(observer.snapshot, observer.journal, criteria, checks);
    const wait = new Wait(observer, judge, progress, { deadline, dryRun, grace }, this.signal);
    this.criteria = criteria;
    this.observer = observer;
    this.wait = wait;

    const outcome = await wait.untilVerdict();
    const judgement = wait.judgement as Judgement;
    progress.tell(judgement, false);
    if (outcome.status !== 'PASS' && withCluster)
      this.say({ type: 'diagnosing', message: 'Collecting events and logs.' });
    return conclude({ ...outcome, judgement }, judge, observer, deadline, this.signal);
  }

  private giveUp(thrown: unknown): Conclusion {
    const error = this.signal.aborted
      ? new RunError('cancelled', 'The run was cancelled before a verdict.')
      : RunError.from(thrown);
    const { criteria, observer, wait } = this;
    // After any other error, the last view would blame a rollout of which nothing is known.
    const judgement = ['cancelled', 'everything-skipped'].includes(error.code) ? wait?.judgement : undefined;
    const soFar =
      criteria && observer && judgement
        ? findingsOn(judgement, diagnosesOf(judgement, observer.source.target.context), criteria, observer.snapshot)
        : [];
    return { status: 'ERROR', judgement, findings: [error.toFinding(), ...inOrderOfBlame(soFar)] };
  }

  private readonly say: Say = (event) => {
    try {
      this.hooks.onProgress?.({ ...event, seconds: toSeconds(this.source?.elapsed() ?? 0) });
    } catch {
      // A listener's fault must not cost the verdict.
    }
  };
}

function notWritten(what: string, why: string) {
  return finding('file-not-written', `${what} could not be written: ${why}.`, { severity: 'warning' });
}
