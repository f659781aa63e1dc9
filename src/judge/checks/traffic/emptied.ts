import { SERVICES, type Service, selects } from '../../../model/network.js';
import type { Pod, Template } from '../../../model/objects.js';
import { isFinished, PODS } from '../../../model/pods.js';
import { placeOf } from '../../../model/template/fields.js';
import { count } from '../../../text/words.js';
import type { Criteria } from '../../criteria.js';
import type { Before } from '../../deploy/command.js';
import { keyOfWorkload, workloadsIn } from '../../workloads.js';
import type { CheckContext, CheckFor, CheckIssue } from '../check.js';
import { hasPortIn, mismatchOf, refOfObject, type Selecting, selectingServices, servingPods } from './services.js';

/** A Service that had Ready pods before the command. */
interface Served {
  was: Service;
  hadPods: Pod[];
  /** Undefined where it is deleted. */
  now: Selecting | undefined;
  /** The keys of the workloads that those pods belonged to. */
  workloads: string[];
}

/** What a wrapped command did to the Services that were serving. */
export const emptiedCheck: CheckFor = (criteria) => {
  return {
    runs: 'always',
    ignorableAs: 'service-broken',
    issues(context) {
      const { view, deploy, isSettled } = context;
      if (!isSettled || !deploy.before?.services.size) return [];
      const services = selectingServices(view.all(SERVICES), view);
      return servedBefore(deploy.before, services, criteria, context).flatMap((each) =>
        each.now && servingPods(each.now).length
          ? undeclaredTargets(each.was, each.now.service, criteria, context)
          : emptied(each, services, context),
      );
    },
  };
};

function servedBefore(
  before: Before,
  services: readonly Selecting[],
  { narrowing, selector }: Criteria,
  { view }: CheckContext,
): Served[] {
  const owners = new Map([...before.workloads].flatMap(([key, { allPods }]) => allPods.map(({ uid }) => [uid, key])));
  const present = new Map(services.map((each) => [each.service, each]));
  return [...before.services.values()].flatMap(({ service: was, readyPods }) => {
    const hadPods = readyPods.filter((pod) => hasPortIn(was, pod.spec.containers));
    const workloads = hadPods.flatMap(({ uid }) => owners.get(uid) ?? []);
    const isOthers = (narrowing || selector) && !workloads.some((key) => before.workloads.get(key)?.isInScope);
    const live = view.named(SERVICES, was.namespace, was.name);
    // Without a selector, its endpoints are written by someone else.
    if (!hadPods.length || isOthers || (live && !live.spec.selector)) return [];
    return [{ was, hadPods, now: live && present.get(live), workloads }];
  });
}

function emptied(
  { was, hadPods, now, workloads }: Served,
  services: readonly Selecting[],
  { view, assessments }: CheckContext,
): CheckIssue[] {
  const judged = assessments.filter((each) => workloads.includes(keyOfWorkload(each)));
  const isChanged = JSON.stringify(was.spec) !== JSON.stringify(now?.service.spec);
  if (!isChanged && !judged.length) return [];

  const about = {
    code: 'service-broken',
    ends: 'grace',
    object: refOfObject(SERVICES, was),
    // Going back a revision mends no Service.
    workload: isChanged ? undefined : judged[0],
  } as const;
  const had = `It had ${count(hadPods.length, 'Ready pod')} before the command`;
  const mayBeMeant = (message: string): CheckIssue[] => [
    { ...about, severity: 'warning', message, nextStep: 'Check that nothing calls it any more.' },
  ];
  const stayed = hadPods
    .flatMap(({ namespace, name }) => view.named(PODS, namespace, name) ?? [])
    .filter((pod) => !pod.deleted && !isFinished(pod));
  const groups = [...judged.map(({ state }) => state.current), stayed].filter((pods) => pods.length);
  // One that is deleted along with its workload has been uninstalled.
  if (!now) return groups.length ? mayBeMeant(`${had}, and is deleted.`) : [];
  if (!groups.length) return mayBeMeant(`${had}, and has none now: their workload is gone or idle.`);
  const reached = new Set(services.flatMap(servingPods));
  const [pod] = groups.find((pods) => !pods.some((each) => reached.has(each))) ?? [];
  if (!pod) return mayBeMeant(`${had}, and has none now. Another Service reaches their workload.`);
  return [{ ...about, message: `${had}, and has none now. ${mismatchOf(now.service, pod) ?? ''}` }];
}

/** A container may listen on a port that it does not declare, so this only warns. */
function undeclaredTargets(was: Service, service: Service, { kinds }: Criteria, { view }: CheckContext): CheckIssue[] {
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
