/** Services that reached Ready pods before the deploy, and that the deploy has cut off from them. */

import { SERVICES, type Service, selects } from '../../../model/network.js';
import type { KubeObject, LabelSelector, Pod, Template } from '../../../model/objects.js';
import { isFinished, PODS } from '../../../model/pods.js';
import { placeOf } from '../../../model/template/fields.js';
import { count } from '../../../text/words.js';
import type { Assessment } from '../../status/assessment.js';
import { previousRevision } from '../../status/earlier-revisions.js';
import { keyOfWorkload, titleOf, workloadsIn } from '../../workloads.js';
import type { CheckContext, CheckFor, CheckIssue } from '../check.js';
import { hasPortIn, mismatchOf, reachedPods, refOfObject, type Selecting, selectingServices } from './services.js';
import { AS_NOTE } from './warnings.js';

/** A Service that is known to have reached pods before the deploy. */
interface Served {
  was: Service;
  /** Undefined if the Service has been deleted. */
  now: Selecting | undefined;
  /** The judged workloads that those pods belonged to. */
  workloads: Assessment[];
  /** Those pods, if this run saw them. Otherwise only the previous revision's template shows that there were any. */
  seenPods?: Pod[];
}

export const cutOffCheck: CheckFor = (criteria) => ({
  feeds: criteria.kinds.length ? [{ resource: SERVICES, need: 'if-allowed', needIfStrict: 'required' }] : [],
  runs: 'always',
  ignorableAs: 'service-broken',
  issues(context) {
    if (!context.isSettled) return [];
    const services = selectingServices(context.view.all(SERVICES), context.view);
    const reached = new Set(services.flatMap(reachedPods));
    const byRevision = servedPreviousRevision(services, reached, context);
    const byCommand = servedBeforeCommand(services, context);
    const emptied = new Set(byRevision.flatMap(({ now }) => (now && !reachedPods(now).length ? [now] : [])));
    return [
      ...[...byRevision, ...byCommand.filter(({ now }) => !now || !emptied.has(now))].flatMap(
        (each) => cutOffIssue(each, reached, context) ?? [],
      ),
      ...byCommand.flatMap(({ was, now }) =>
        now && reachedPods(now).length ? undeclaredTargets(was, now.service, context) : [],
      ),
    ];
  },
});

/** For each workload that no Service reaches, finds the Services that fit its previous template. */
function servedPreviousRevision(
  services: readonly Selecting[],
  reached: ReadonlySet<Pod>,
  context: CheckContext,
): Served[] {
  return context.assessments.flatMap((workload) => {
    const { current, runsToCompletion } = workload.state;
    if (!current.length || runsToCompletion || current.some((pod) => reached.has(pod))) return [];
    // The previous revision costs a read, which most workloads without a Service can do without.
    const candidates = services.filter(({ service }) => mayHaveSelected(service, workload.object));
    const previous = candidates.length ? previousRevision(workload, context)?.template : undefined;
    return candidates
      .filter(({ service }) => previous && selects(service, previous.labels) && hasPortIn(service, previous.containers))
      .map((now) => ({ was: now.service, now, workloads: [workload] }));
  });
}

function servedBeforeCommand(
  services: readonly Selecting[],
  { view, deploy: { before }, criteria, assessments }: CheckContext,
): Served[] {
  if (!before) return [];
  const owners = new Map([...before.workloads].flatMap(([key, { allPods }]) => allPods.map(({ uid }) => [uid, key])));
  const present = new Map(services.map((each) => [each.service, each]));
  return [...before.services.values()].flatMap(({ service: was, readyPods }) => {
    const seenPods = readyPods.filter((pod) => hasPortIn(was, pod.spec.containers));
    const keys = seenPods.flatMap(({ uid }) => owners.get(uid) ?? []);
    const isOthers =
      (criteria.narrowing || criteria.selector) && !keys.some((key) => before.workloads.get(key)?.isInScope);
    const live = view.named(SERVICES, was.namespace, was.name);
    // If a Service has no selector, someone else writes its endpoints.
    if (!seenPods.length || isOthers || (live && !live.spec.selector)) return [];
    const workloads = assessments.filter((each) => keys.includes(keyOfWorkload(each)));
    return [{ was, now: live && present.get(live), workloads, seenPods }];
  });
}

/** It blocks only if the Service is left with no Ready pod, and its workload with no Service. Anything less may be meant. */
function cutOffIssue(
  { was, now, workloads, seenPods }: Served,
  reached: ReadonlySet<Pod>,
  { view }: CheckContext,
): CheckIssue | undefined {
  const isChanged = JSON.stringify(was.spec) !== JSON.stringify(now?.service.spec);
  if (!isChanged && !workloads.length) return undefined;
  // If the Service itself was changed, rolling a workload back would not mend it.
  const workload = isChanged ? undefined : workloads[0];
  const about = { code: 'service-broken', ends: 'grace', object: refOfObject(SERVICES, was), workload } as const;
  const had = `It had ${count(seenPods?.length ?? 0, 'Ready pod')} before the command`;
  const lost =
    workload && !seenPods
      ? `It reached the previous pods of ${titleOf(workload)}, and no Service reaches the new ones`
      : `${had}, and has none now`;
  const serving = now ? reachedPods(now).length : 0;
  if (serving)
    return seenPods
      ? undefined
      : { ...about, ...AS_NOTE, message: `${lost}. It still has ${count(serving, 'Ready pod')}.` };

  const warning = { ...about, severity: 'warning', nextStep: 'Check that nothing calls it any more.' } as const;
  const stayed = (seenPods ?? [])
    .flatMap(({ namespace, name }) => view.named(PODS, namespace, name) ?? [])
    .filter((pod) => !pod.deleted && !isFinished(pod));
  const groups = [...workloads.map(({ state }) => state.current), stayed].filter((pods) => pods.length);
  // A Service that is deleted along with its workload has been uninstalled.
  if (!now) return groups.length ? { ...warning, message: `${had}, and is deleted.` } : undefined;
  if (!groups.length) return { ...warning, message: `${lost}: the workload behind it was deleted or scaled to zero.` };
  const [pod] = groups.find((pods) => !pods.some((each) => reached.has(each))) ?? [];
  if (!pod) return { ...warning, message: `${lost}. Another Service reaches their workload.` };
  return { ...about, message: `${lost}. ${mismatchOf(now.service, pod) ?? ''}` };
}

/**
 * Whether a Service could select any revision of a workload. All revisions have the labels of the workload's own
 * selector, which never changes.
 */
function mayHaveSelected({ namespace, spec }: Service, object: KubeObject<{ selector?: LabelSelector }>): boolean {
  const fixed = Object.entries(object.spec.selector?.matchLabels ?? {});
  return namespace === object.namespace && fixed.every(([key, value]) => (spec.selector?.[key] ?? value) === value);
}

/** A container may listen on a port that it does not declare, so this only warns. */
function undeclaredTargets(was: Service, service: Service, { view, criteria: { kinds } }: CheckContext): CheckIssue[] {
  const changed = service.spec.ports.filter(({ name, port, target }) => {
    const earlier = was.spec.ports.filter((each) => each.port === port || each.name === name);
    return typeof target === 'number' && earlier.length > 0 && earlier.every((each) => each.target !== target);
  });
  const templates = (changed.length ? workloadsIn(view, { kinds }) : []).flatMap(({ object, template }) =>
    template && object.namespace === service.namespace && selects(service, template.labels) ? [template] : [],
  );
  const undeclared = changed.filter(({ target }) => !templates.some((each) => declares(each, target)));
  return (templates.length ? undeclared : []).map(({ port, target }) => ({
    code: 'service-broken',
    severity: 'warning',
    ends: 'grace',
    object: refOfObject(SERVICES, service),
    topic: `port ${port}`,
    message: `The command pointed its port ${port} at targetPort ${target}, which no container of its pods declares.`,
    nextStep: 'Correct the targetPort. If the application does listen there, add it to the ports of its container.',
  }));
}

function declares({ fields = {} }: Template, port: number | string): boolean {
  return Object.entries(fields).some(
    ([field, value]) => value === String(port) && /^ports\[.*\]\.containerPort$/.test(placeOf(field).path),
  );
}
