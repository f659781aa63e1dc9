import { findingOf } from '../diagnose/findings.js';
import { missingFindings } from '../diagnose/missing/index.js';
import { likelyMistakes } from '../diagnose/missing/mistakes.js';
import { describeRollout } from '../diagnose/serving.js';
import type { Criteria } from '../judge/criteria.js';
import { isBeingApplied } from '../judge/deploy/deploy.js';
import { titleOfObject } from '../judge/deploy/objects.js';
import type { Issue } from '../judge/issue.js';
import { blocks, isNormalStep, keyOfIssue } from '../judge/issue.js';
import type { Judgement } from '../judge/judge.js';
import type { Assessment } from '../judge/status/assessment.js';
import { type Component, isMissing, progressOf } from '../judge/status/components.js';
import { templateFits } from '../judge/versions/versions.js';
import { titleOf, type Workload } from '../judge/workloads.js';
import { CODES } from '../model/codes.js';
import type { View } from '../model/snapshot.js';
import { describeFinding, lastOutput } from '../report/sentences.js';
import { duration, some } from '../text/words.js';
import type { Finding, Phase, Progress } from '../types.js';
import type { Limits } from './limits.js';
import { Throttle } from './throttle.js';

const HEARTBEAT = 30_000;
const PHASES: Record<Phase, string> = {
  waiting: 'waiting',
  rolling: 'rolling out',
  failing: 'failing',
  settling: 'checking that it stays up',
  done: 'done',
};

/** This is `Omit` for each member of a union. */
type Without<T, Key extends string> = T extends unknown ? Omit<T, Key> : never;

export type Say = (event: Without<Progress, 'seconds'>) => void;

export interface ProgressSettings {
  say: Say;
  elapsed(): number;
  limits: Limits;
  verbose: boolean;
}

type ProgressLine = Parameters<Say>[0];

/** Says how each component stands at the start and at the end, and between them what has changed, a few lines a second at most. */
export class ProgressLog {
  private nextBeatAt = HEARTBEAT;
  private hasTold = false;
  private readonly throttle = new Throttle<ProgressLine>();
  private readonly lastSaid = new Map<string, string>();
  private readonly told = new WeakSet<Assessment>();
  private readonly workloadCounts = new Map<string, number>();
  private waitingFor: string[] = [];

  constructor(
    private readonly settings: ProgressSettings,
    private readonly criteria: Criteria,
    private readonly view: View,
  ) {}

  /** With `withFindings` off it tells only of progress, for when the report is about to give the findings. */
  tell(judgement: Judgement, withFindings = true): void {
    const changed = judgement.assessments.filter((each) => !this.told.has(each));
    if (this.settings.verbose) this.explainSelection(judgement, changed);
    const isNews = ({ name, workloads }: Component) =>
      workloads.length !== this.workloadCounts.get(name) || workloads.some((each) => !this.told.has(each));
    const news = judgement.components.filter((each) => !each.whyAbsent && isNews(each));
    for (const component of news) this.tellOf(component);
    for (const assessment of changed) this.told.add(assessment);
    if (withFindings) this.tellFindings(judgement, changed, news);
    const lines = this.hasTold && withFindings ? this.throttle.take(this.settings.elapsed()) : this.throttle.takeAll();
    for (const line of lines) this.say(line);
    if (withFindings && !this.hasTold)
      for (const message of likelyMistakes(judgement, this.criteria, this.view)) this.say({ type: 'notice', message });
    this.hasTold = true;
  }

  /** Shows a failing container's last lines once, since the verdict may be minutes away. */
  tellLog(finding: Finding): void {
    const { object, container } = finding;
    const topic = `log ${JSON.stringify([object, container])}`;
    const lines = lastOutput(finding);
    if (!lines.length || !this.isNew(topic)) return;
    const heading = { ...finding, pod_count: 1, message: `Last output of container ${container}:` };
    const message = [describeFinding(heading, this.criteria.namespaces.join()), ...lines].join('\n');
    this.throttle.add(topic, { type: 'log', message }, true);
  }

  /** When there will be something to say with no further news. */
  get dueAt(): number {
    return Math.min(this.nextBeatAt, this.throttle.dueAt);
  }

  private tellFindings(judgement: Judgement, changed: readonly Assessment[], news: Component[]): void {
    for (const assessment of changed) this.tellCauses(assessment);
    const missing = {
      ...judgement,
      components: news,
      deploy: {
        ...judgement.deploy,
        missingWorkloads: judgement.deploy.missingWorkloads.filter((each) => this.isNew(`${each.type} ${each.text}`)),
      },
    };
    for (const finding of missingFindings(missing, this.criteria, this.view)) this.sayFinding(finding);

    for (const issue of judgement.issues.filter((each) => blocks(each) || CODES[each.code].missing)) {
      const { message, gist = message } = issue;
      if (gist && this.isNew(keyOfIssue(issue), gist)) this.sayFinding(findingOf(issue, this.criteria));
    }
    this.waitingFor = waitedFor(judgement);
  }

  beat(fault: string | undefined): void {
    const { elapsed, limits } = this.settings;
    for (const line of this.throttle.take(elapsed())) this.say(line);
    if (elapsed() < this.nextBeatAt) return;
    const left = limits.deadline - elapsed();
    const subject = fault ? `the API: ${fault}` : some(this.waitingFor, 5);
    const message = Number.isFinite(left)
      ? `Still waiting for ${subject || 'the API'}; ${duration(Math.max(0, left) / 1000)} left.`
      : `The deploy command is still running.${subject && ` Still waiting for ${subject}.`}`;
    this.say({ type: 'heartbeat', message });
  }

  private tellOf(component: Component): void {
    this.workloadCounts.set(component.name, component.workloads.length);
    const progress = progressOf(component);
    const holdUps = component.workloads.flatMap((each) => each.issues).filter(blocks);
    const isOnlyTime = holdUps.every(({ code }) => code === 'uptime-too-short' || code === 'old-pod-terminating');
    const why = isOnlyTime && holdUps[0] ? ` ${holdUps[0].message}` : '';
    const { name, expected, phase } = progress;
    const matches = component.workloads.flatMap((each) => each.matches).filter((each) => each.component === name);
    const wanted = matches.every((each) => each.skipped || templateFits(each))
      ? ''
      : ` The expected version is ${expected}.`;
    const message = component.workloads.length
      ? `${name}: ${PHASES[phase]}. ${describeRollout(component)}.${wanted}${why}`
      : `${name}: not found.`;
    if (this.isNew(`component ${component.name}`, message))
      this.throttle.add(component.name, { type: 'component', message, component: progress }, false);
  }

  private tellCauses(assessment: Assessment): void {
    const { grace } = this.settings.limits;
    for (const issue of assessment.issues) {
      const key = `${assessment.object.namespace}/${titleOf(assessment)} ${keyOfIssue(issue)}`;
      if (isNormalStep(issue) || !this.isNew(key, assessment.template?.hash)) continue;
      const warning =
        issue.ends === 'grace' && blocks(issue) && grace !== undefined
          ? ` This fails the run if it lasts ${duration(grace / 1000)}.`
          : '';
      this.sayFinding(findingOf(issue, this.criteria, assessment), warning);
    }
  }

  private explainSelection({ deploy }: Judgement, changed: readonly Assessment[]): void {
    const explain = (workload: Workload, words: string) => {
      const title = `${titleOf(workload)} in ${workload.object.namespace}`;
      if (this.isNew(title, words)) this.say({ type: 'debug', message: `${title} ${words}.` });
    };
    for (const each of changed) {
      const matches = each.matches.map(
        ({ container, component, skipped }) => `container ${container} is ${component}${skipped ? ', skipped' : ''}`,
      );
      explain(each, [`is judged because ${each.reason}`, ...matches].join('; '));
    }
    for (const member of deploy.objects.members) {
      const [title, { namespace }] = [titleOfObject(member), member.object];
      const message = `${title}${namespace && ` in ${namespace}`} is judged because ${member.reason}.`;
      if (this.isNew(member.object.uid, message)) this.say({ type: 'debug', message });
    }
    for (const each of deploy.leftOut)
      explain(each, `is left out: ${each.reason} (${some(each.template?.containers.map(({ image }) => image) ?? [])})`);
  }

  private isNew(topic: string, words = ''): boolean {
    const isNew = this.lastSaid.get(topic) !== words;
    this.lastSaid.set(topic, words);
    return isNew;
  }

  private sayFinding(finding: Finding, more = ''): void {
    const { code, object, container, components } = finding;
    const message = `${describeFinding(finding, this.criteria.namespaces.join())}${more}`;
    const topic = JSON.stringify([code, object, container, components, object ? '' : message]);
    this.throttle.add(topic, { type: 'finding', finding, message }, true);
  }

  private say(event: ProgressLine): void {
    this.nextBeatAt = this.settings.elapsed() + HEARTBEAT;
    this.settings.say(event);
  }
}

/** What keeps the run from passing, other than a deploy command that is still running. */
function waitedFor({ assessments, components, deploy, issues }: Judgement): string[] {
  const why = (issue: Issue | undefined) =>
    issue ? ` (${CODES[issue.code].meaning.replace(/^(An?|The|No|One|Pods)\b/, (word) => word.toLowerCase())})` : '';
  const workloads = assessments.filter((each) => each.phase !== 'done');
  return [
    ...workloads.map((each) => `${titleOf(each)}${why(each.issues.find(blocks))}`),
    ...components.filter(isMissing).map(({ name }) => `${name} (not found)`),
    ...deploy.missingWorkloads.map(({ text }) => `${text} (not found)`),
    ...issues.filter(blocks).flatMap((issue) => {
      if (issue.object) return `${issue.object.kind}/${issue.object.name}${why(issue)}`;
      return isBeingApplied(deploy) ? [] : (issue.topic ?? issue.code);
    }),
  ];
}
