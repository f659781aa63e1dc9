import { closeSync, writeFileSync } from 'node:fs';
import { Recorder } from './cluster/recording/recorder.js';
import type { Source } from './cluster/source.js';
import { diagnosesOf, inOrderOfBlame } from './diagnose/findings.js';
import { CommandWatch, withServedTypes } from './engine/around-command.js';
import { refuseOtherServers } from './engine/command/other-servers.js';
import { withExitCode, withNothingRun } from './engine/command/outcome.js';
import type { CommandHooks, CommandRunner } from './engine/command/runner.js';
import { type Conclusion, conclude, findingsOn } from './engine/conclude.js';
import { describePlan, type Plan, prepare } from './engine/connect.js';
import { feedsToVerify, typeResolver } from './engine/feeds.js';
import { Limits } from './engine/limits.js';
import { namespacesInUse, withReleaseNamespaces } from './engine/namespaces.js';
import { Observer } from './engine/observer.js';
import { ProgressLog, type Say } from './engine/progress-log.js';
import type { Outcome } from './engine/wait.js';
import { Wait } from './engine/wait.js';
import { whyUnusable } from './files/read.js';
import { openOutput } from './files/write.js';
import { checksFor } from './judge/checks/index.js';
import type { Criteria } from './judge/criteria.js';
import { Judge, type Judgement } from './judge/judge.js';
import { finding, RunError } from './model/errors.js';
import { outputFileOf } from './options/settings.js';
import type { Values } from './options/table.js';
import { type Inputs, isUnset } from './options/table.js';
import { buildReport } from './report/build.js';
import { safeJson } from './text/safe.js';
import { toSeconds } from './text/words.js';
import type { Progress, Report } from './types.js';

export interface Hooks {
  signal?: AbortSignal;
  onProgress?: (event: Progress) => unknown;
  /** Called once the report is in `output-file`. */
  onWritten?: (path: string) => void;
  /** How many milliseconds ago the job began. */
  jobAge?: number;
  command?: CommandHooks;
}

/** The engine. It always resolves to a report, also when `readInputs` throws. */
export async function verifyWith(readInputs: () => Inputs, hooks: Hooks = {}): Promise<Report> {
  return new Run(hooks).toReport(readInputs);
}

class Run {
  private readonly signal: AbortSignal;
  private source: Source | undefined;

  private observer: Observer | undefined;
  private wait: Wait | undefined;
  private outputFile: string | undefined;
  private isToRun = false;
  private runner: CommandRunner | undefined;

  constructor(private readonly hooks: Hooks) {
    this.signal = hooks.signal ?? new AbortController().signal;
  }

  async toReport(readInputs: () => Inputs): Promise<Report> {
    const close = () => this.source?.close();
    this.signal.addEventListener('abort', close);
    const judged = await this.verify(readInputs).catch((error) => this.giveUp(error));
    await this.runner?.finish();
    const command = this.commandReport();
    const conclusion =
      this.isToRun && !command ? withNothingRun(judged) : withExitCode(judged, command?.exit_code ?? 0);
    this.signal.removeEventListener('abort', close);
    close();

    const { source } = this;
    if (source instanceof Recorder && source.failure)
      conclusion.findings.push(notWritten('The recording', source.failure));
    const report = buildReport({
      ...conclusion,
      context: source?.target.context ?? '',
      namespaces: this.criteria ? namespacesInUse(this.criteria, conclusion) : [],
      criteria: this.criteria,
      seconds: toSeconds(source?.elapsed() ?? 0),
      timelineOf: ({ object }) => this.observer?.journal.workloads.get(object.uid)?.timeline ?? [],
    });
    if (command) report.command = command;
    if (this.outputFile) this.write(report, this.outputFile);
    return report;
  }

  /** The runner knows of an end that came after the run had given up. */
  private commandReport(): Report['command'] {
    const { command } = this.observer?.journal ?? {};
    if (!command) return undefined;
    const { startedAt, end } = command;
    return {
      exit_code: end?.exitCode ?? this.runner?.exitCode ?? null,
      duration_seconds: toSeconds(Math.max(0, (end?.at ?? this.source?.now() ?? startedAt) - startedAt)),
    };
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
    this.isToRun = !isUnset(inputs.run) && isUnset(inputs.replay);
    this.outputFile = outputFileOf(inputs);
    // Found out now, and not after the wait.
    if (this.outputFile) closeSync(openOutput('output-file', this.outputFile, 'a'));
    const { jobAge, command: { env = process.env } = {} } = this.hooks;
    const plan = await prepare(inputs, { launched, jobAge, env, signal: this.signal }, (source) => {
      this.source = source;
    });
    this.say({ type: 'connected', message: describePlan(plan) });
    return this.watch(plan);
  }

  private async watch(plan: Plan): Promise<Conclusion> {
    const { values, source, criteria, deadline } = plan;
    const atFirst = values.run ? await withServedTypes(criteria, source, deadline) : criteria;
    const checks = await checksFor(atFirst, typeResolver(source, deadline));
    const observer = new Observer(source, feedsToVerify(criteria, checks), (message) =>
      this.say({ type: 'notice', message }),
    );
    const limits = new Limits(observer.journal, deadline, values['fail-fast'] ? values['fail-fast-grace'] : undefined);
    const progress = new ProgressLog(
      { limits, say: this.say, elapsed: () => source.elapsed(), verbose: values.verbose },
      criteria,
      observer.snapshot,
    );
    const judge = new Judge(observer.snapshot, observer.journal, criteria, checks);
    const wait = new Wait(observer, judge, progress, limits, this.signal);
    this.observer = observer;
    this.wait = wait;

    const outcome = values.run ? await this.aroundCommand(values.run, plan, observer, wait) : await wait.untilVerdict();
    const judgement = wait.judgement as Judgement;
    progress.tell(judgement, false);
    if (outcome.status !== 'PASS' && plan.withCluster)
      this.say({ type: 'diagnosing', message: 'Collecting events and logs.' });
    return conclude({ ...outcome, judgement }, wait.judge, observer, limits.deadline, this.signal);
  }

  private async aroundCommand(
    command: NonNullable<Values['run']>,
    { values, source, live, criteria: atFirst }: Plan,
    observer: Observer,
    wait: Wait,
  ): Promise<Outcome> {
    // The view before the command has to be complete, so the quicker, partial first look is skipped.
    observer.widen();
    if (live?.connection) {
      // This comes before any waiting, since a run that ends in the middle of an OIDC refresh loses the new token.
      refuseOtherServers(live.connection, this.hooks.command?.env ?? process.env);
      // The runner is loaded while the API server works on its answers.
      await live.untilRequestsAreSent();
      const { CommandRunner } = await import('./engine/command/runner.js');
      this.runner = new CommandRunner(command, values, live, this.hooks.command ?? {}, this.signal);
    }
    const watch = new CommandWatch(observer, wait, this.runner, this.signal);
    const { exitCode, receipts } = await watch.runCommand();
    const { deadline } = wait.limits;
    const criteria = await withReleaseNamespaces(atFirst, receipts, source, deadline);
    // The command may have installed types that the checks could not follow before.
    const checks = exitCode ? wait.judge.checks : await checksFor(criteria, typeResolver(source, deadline));
    observer.follow(feedsToVerify(criteria, checks));
    wait.judge = new Judge(observer.snapshot, observer.journal, criteria, checks);
    if (exitCode) return watch.explainFailure();
    await watch.lookAfter();
    return wait.untilVerdict();
  }

  private get criteria(): Criteria | undefined {
    return this.wait?.judge.criteria;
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
        ? findingsOn(
            judgement,
            diagnosesOf(judgement, criteria, observer.source.target.context),
            criteria,
            observer.snapshot,
          )
        : [];
    return { status: 'ERROR', judgement, findings: [error.toFinding(), ...inOrderOfBlame(soFar)] };
  }

  private readonly say: Say = (event) => {
    const progress = { ...event, seconds: toSeconds(this.source?.elapsed() ?? 0) };
    // A listener's fault, thrown or as a rejection, must not cost the verdict.
    const tell = () => void (async () => this.hooks.onProgress?.(progress))().catch(() => {});
    if (this.runner) this.runner.relay.whenClear(tell);
    else tell();
  };
}

function notWritten(what: string, why: string) {
  return finding('file-not-written', `${what} could not be written: ${why}.`, { severity: 'warning' });
}
