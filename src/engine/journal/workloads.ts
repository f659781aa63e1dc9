import { servingPods } from '../../diagnose/serving.js';
import { imagesKey } from '../../judge/deploy/rollback.js';
import { blocks, type Issue, isNormalStep, isReplacement, keyOfIssue } from '../../judge/issue.js';
import { type Journal, type Outage, type WorkloadHistory, whyFailing } from '../../judge/journal.js';
import type { Judgement } from '../../judge/judge.js';
import type { Assessment } from '../../judge/status/assessment.js';
import { refOf } from '../../judge/workloads.js';
import { CODES } from '../../model/codes.js';
import { isReady } from '../../model/pods.js';
import { sameButForRestart } from '../../model/template/compare.js';
import { toSeconds, unique } from '../../text/words.js';
import type { Phase } from '../../types.js';

const MOST_STEPS = 20;
const MOST_TEMPLATES = 20;
const MOST_REMOVED = 20;

/** This only saves time, because noting the same assessment again would change nothing. */
const noted = new WeakMap<WorkloadHistory, Assessment>();

/** Notes what a judgement showed of each workload. `elapsed` is the time since the run began. */
export function noteWorkloads(journal: Journal, { assessments, times }: Judgement, elapsed: number): void {
  const { workloads } = journal;
  for (const assessment of assessments) {
    const history = workloads.get(assessment.object.uid) ?? newHistory(assessment);
    if (noted.get(history) === assessment) continue;
    noted.set(history, assessment);
    workloads.set(assessment.object.uid, history);
    history.outage = outageOf(history, assessment, times.now);
    notePhase(history.timeline, assessment.phase, toSeconds(elapsed));
    noteCauses(history, assessment);
    noteDeploy(history, assessment, times.now);
  }
  if (workloads.size > assessments.length) noteRemovals(journal, assessments);
}

function noteRemovals(journal: Journal, assessments: readonly Assessment[]): void {
  const judged = new Set(assessments.map(({ object }) => object.uid));
  for (const [uid, history] of journal.workloads) {
    if (judged.has(uid)) continue;
    journal.workloads.delete(uid);
    if (history.causes.size) journal.removed = [...journal.removed, history].slice(-MOST_REMOVED);
  }
}

function newHistory(workload: Assessment): WorkloadHistory {
  const components = unique(workload.matches.map((each) => each.component));
  return { ref: refOf(workload), components, timeline: [], causes: new Map(), templates: [] };
}

function noteDeploy(
  history: WorkloadHistory,
  { template, matches, arrival: { mayBeDeploy, isAsRendered }, state }: Assessment,
  now: number,
): void {
  if (!template) return;
  const { hash } = template;
  if (mayBeDeploy && history.deploy?.hash !== hash) {
    const { deploy: last } = history;
    // A restart must not make the run forget a deploy that was undone before it.
    const isRestart =
      last && history.previous && sameButForRestart(last.template, template) && !whyFailing(history, last.hash);
    if (!isRestart) history.previous = last;
    const oldImages = unique(
      [...state.old, ...state.oldTerminating].map((pod) => imagesKey(template, pod.spec.containers)),
    );
    history.deploy = {
      hash,
      template,
      matches,
      seenAt: now,
      isAsRendered,
      earlierTemplates: history.templates,
      oldImages,
    };
  }
  const { deploy } = history;
  if (deploy?.hash === hash && state.observed) deploy.replicas ??= state.desired;
  if (!history.templates.includes(hash)) history.templates = [...history.templates, hash].slice(-MOST_TEMPLATES);
}

function notePhase(steps: WorkloadHistory['timeline'], phase: Phase, seconds: number): void {
  if (steps.at(-1)?.phase === phase) return;
  if (steps.at(-1)?.seconds === seconds) steps.pop();
  // A crash loop repeats itself, so only the first and the latest steps are kept.
  if (steps.length >= MOST_STEPS) steps.splice(MOST_STEPS / 2, 2);
  if (steps.at(-1)?.phase !== phase) steps.push({ seconds, phase });
}

/** Adds up the time in which a workload that had served wanted pods and had none Ready. `now` is the cluster's time. */
function outageOf({ outage, timeline }: WorkloadHistory, workload: Assessment, now: number): Outage | undefined {
  const { since, earlier = 0 } = outage ?? {};
  const { total } = servingPods(workload) ?? {};
  const hasServed = outage || total || (total === 0 && !timeline.length && mayHaveServed(workload));
  if (!hasServed) return undefined;
  return total === 0 ? { earlier, since: since ?? now } : { earlier: earlier + Math.max(0, now - (since ?? now)) };
}

/** Whether it served before this run first judged it. A workload that was never updated counts as a first install. */
function mayHaveServed({ change, object }: Assessment): boolean {
  return change ? (change.before?.allPods.some(isReady) ?? false) : (object.generation ?? 1) > 1;
}

const MOST_CAUSES = 10;
const MOST_PODS = 20;

/** Records what is wrong with a workload, because the next change may remove the pod or the state that shows it. */
function noteCauses({ causes }: WorkloadHistory, assessment: Assessment): void {
  const { arrival, issues, state } = assessment;
  const template = assessment.template?.hash;
  const present = new Set<string>();
  for (const issue of arrival.mayBeDeploy ? issues.filter(isCause) : []) {
    const key = `${template} ${keyOfIssue(issue)}`;
    const known = causes.get(key);
    const hasRecurred =
      known?.hasRecurred || (known?.state === 'overcome' && known.issue.pods?.[0]?.uid === issue.pods?.[0]?.uid);
    causes.set(key, {
      issue: { ...issue, pods: issue.pods?.slice(0, MOST_PODS) },
      template,
      state: 'present',
      hasRecurred,
    });
    present.add(key);
  }
  for (const [key, cause] of causes) {
    if (cause.state !== 'present' || present.has(key)) continue;
    const [pod] = cause.issue.pods ?? [];
    const stays = cause.template === template && (!pod || state.current.some(({ uid }) => uid === pod.uid));
    cause.state = stays ? 'overcome' : 'left';
  }
  for (const key of [...causes.keys()].slice(0, -MOST_CAUSES)) causes.delete(key);
}

function isCause(issue: Issue): boolean {
  return blocks(issue) && !isNormalStep(issue) && CODES[issue.code].cause !== 'version' && !isReplacement(issue);
}
