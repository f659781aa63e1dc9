import { selectingServices } from '../../judge/checks/traffic/services.js';
import type { Criteria } from '../../judge/criteria.js';
import { type Before, deployedTemplate, keyOfWorkload, type WorkloadBefore } from '../../judge/deploy/changes.js';
import { glanceAt, looksHealthy } from '../../judge/deploy/glance.js';
import { fitsNarrowing } from '../../judge/deploy/narrowing.js';
import type { Journal } from '../../judge/journal.js';
import { deployedObject, fitsSelector, refOf, type Workload, workloadsIn } from '../../judge/workloads.js';
import { CONFIG_MAPS, type ConfigMap } from '../../model/config-maps.js';
import { HTTP_ROUTES, INGRESSES, SERVICES } from '../../model/network.js';
import { holds, type KubeObject, type Pod } from '../../model/objects.js';
import { isReady } from '../../model/pods.js';
import type { View } from '../../model/snapshot.js';

export function viewBefore(view: View, journal: Journal, criteria: Criteria): Before {
  const workloads = workloadsIn(view, { kinds: criteria.kinds }).map((workload): [string, WorkloadBefore] => {
    const state = glanceAt(workload, view, journal);
    const pods = [...state.current, ...(state.probablyCurrent ?? [])];
    const before = {
      ref: refOf(workload),
      uid: deployedObject(workload).uid,
      template: deployedTemplate(workload),
      wanted: wantedBy(workload),
      brakes: brakesOf(workload),
      pods,
      allPods: [...pods, ...state.old],
      wasHealthy: looksHealthy(state),
      isInScope: fitsNarrowing(workload, criteria.narrowing) && fitsSelector(workload, criteria),
    };
    return [keyOfWorkload(workload), before];
  });
  const services = selectingServices(view.all(SERVICES), view).map(
    ({ service, pods }) =>
      [`${service.namespace}/${service.name}`, { service, readyPods: pods.filter(isReady) }] as const,
  );
  return {
    workloads: new Map(workloads),
    services: new Map(services),
    others: new Map(othersIn(view).map(([{ uid }, content]) => [uid, content])),
    evicted: new Set(),
  };
}

/** What a deploy may change beside its workloads, each with its content. */
export function othersIn(view: View): [KubeObject, string][] {
  return [
    ...view.all(CONFIG_MAPS).map((each): [KubeObject, string] => [each, contentOf(each)]),
    ...[SERVICES, INGRESSES, HTTP_ROUTES]
      .flatMap((resource) => view.all<KubeObject>(resource))
      .map((each): [KubeObject, string] => [each, JSON.stringify([each.generation, each.spec])]),
  ];
}

export function contentOf({ spec }: ConfigMap): string {
  return JSON.stringify(spec.fingerprints);
}

export function wantedBy({ object }: Workload): number {
  const { spec, status } = object as KubeObject<{ replicas?: number }, { desiredNumberScheduled?: number }>;
  return spec.replicas ?? status.desiredNumberScheduled ?? 1;
}

/** Releasing one of these starts a rollout with no new template. */
export function brakesOf(workload: Workload): string {
  const { paused, suspend, updateStrategy } = deployedObject(workload).spec as Record<string, unknown>;
  return JSON.stringify([Boolean(paused), Boolean(suspend), updateStrategy]);
}

/** The kubelet fails a pod that it evicts, and every other eviction sets a condition. */
export function noteEviction({ before }: Journal, pod: Pod): void {
  if (before && (holds(pod, 'DisruptionTarget') || (pod.status.phase === 'Failed' && !pod.deleted)))
    before.evicted.add(pod.uid);
}
