import { type Condition, conditionOf, explained, type Pod, timeOf } from '../../../model/objects.js';
import { apiType, keeping, type Resource } from '../../../model/resource.js';
import type { View } from '../../../model/snapshot.js';
import type { RawObject, RawTemplate } from '../../../model/trim.js';
import type { Issue } from '../../issue.js';
import type { Context, Kind, RolloutState } from './kind.js';
import { creationRefused, describePods, endsUnlessOperated, isObserved, restartCommand } from './replicas.js';
import {
  isFromOtherTemplate,
  podsThrough,
  type Revision,
  ROLLING_SPEC,
  ROLLING_STATUS,
  type Rolling,
  revisionsThrough,
  rollingState,
  trimRevision,
} from './revisions.js';

type DeploymentConfig = Rolling<
  { test?: boolean; triggerTypes?: string[]; resolvedTags?: ResolvedTag[] },
  { latestVersion?: number }
>;
type Controller = Revision & { spec: { resolvedTags?: ResolvedTag[] } };

export const REPLICATION_CONTROLLERS: Resource<Controller> = {
  ...apiType('v1', 'ReplicationController'),
  trim(raw) {
    const revision = trimRevision(raw);
    return { ...revision, spec: { ...revision.spec, resolvedTags: resolvedTagsAtRollout(raw) } };
  },
};

const trimConfig = keeping<DeploymentConfig>([...ROLLING_SPEC, 'test'], [...ROLLING_STATUS, 'latestVersion']);

/** Whether OpenShift runs this pod to carry out a rollout or one of its hooks. */
export function isDeployerPod(pod: Pod): boolean {
  return pod.labels?.['openshift.io/deployer-pod-for.name'] !== undefined;
}

export const deploymentConfig: Kind<DeploymentConfig> = {
  name: 'DeploymentConfig',
  id: 'deploymentconfigs',
  includedBy: 'include-kinds: deploymentconfigs',
  needs: [REPLICATION_CONTROLLERS],
  resource: {
    ...apiType('apps.openshift.io/v1', 'DeploymentConfig'),
    trim(raw) {
      const config = trimConfig(raw);
      config.spec.triggerTypes = ((raw.spec?.triggers ?? []) as Trigger[]).flatMap(({ type }) => type ?? []);
      config.spec.resolvedTags = resolvedTagsOf(raw);
      return config;
    },
  },
  tagOfPin,
  revisions(workload, { view }) {
    const current = isObserved(workload) ? currentOf(workload, view) : undefined;
    const number = 'openshift.io/deployment-config.latest-version';
    return revisionsThrough(REPLICATION_CONTROLLERS, workload, view, number, (each) => each === current);
  },

  inspect(workload, context) {
    const { view } = context;
    const current = currentOf(workload, view);
    const pods = podsThrough(REPLICATION_CONTROLLERS, workload, view, (pod) => /-\d+$/.test(pod.owner?.name ?? ''));
    const phase = phaseOf(workload, current);
    const isTested = workload.spec.test && current && phase === 'Complete';
    const state = rollingState(
      isTested ? { ...workload, spec: { ...workload.spec, replicas: 0 } } : workload,
      current,
      pods.filter((pod) => !isDeployerPod(pod)),
    );
    if (isTested) state.idle = 'It has test: true, and is back at 0 replicas after its rollout';
    if (phase !== 'Complete') state.scalable = undefined;
    if (!state.issues.length && phase !== 'Complete') {
      state.issues.push({ code: 'rollout-incomplete', message: `Its deployment ${current?.name} is ${phase}.` });
    }
    const failure = current && phase === 'Failed' ? givenUp(workload, current, context) : undefined;
    const stop = current ? failure : notStarted(workload, state, view);
    if (stop) state.issues.push(stop);
    return state;
  },
};

function latestOf(workload: DeploymentConfig, view: View): Controller | undefined {
  const name = `${workload.name}-${workload.status.latestVersion}`;
  return view.ownedBy(REPLICATION_CONTROLLERS, workload).find((each) => each.name === name);
}

/** Whether every change of its template starts a rollout. Older recordings do not say. */
function rollsOutByItself({ spec }: DeploymentConfig): boolean {
  return !spec.paused && (spec.triggerTypes?.includes('ConfigChange') ?? true);
}

function currentOf(workload: DeploymentConfig, view: View): Controller | undefined {
  const latest = latestOf(workload, view);
  return rollsOutByItself(workload) || !isFromOtherTemplate(latest?.template, workload.template) ? latest : undefined;
}

function phaseOf(workload: DeploymentConfig, current: Controller | undefined): string {
  const otherwise = conditionOf(workload, 'Progressing')?.status === 'Unknown' ? 'Pending' : 'Complete';
  return (
    current?.annotations?.['openshift.io/deployment.phase'] ?? (failureOf(workload, current) ? 'Failed' : otherwise)
  );
}

function failureOf(workload: DeploymentConfig, current: Controller | undefined): Condition | undefined {
  const progress = conditionOf(workload, 'Progressing');
  return progress?.status === 'False' && progress.message?.includes(`"${current?.name}"`) ? progress : undefined;
}

/** Explains why a template has no ReplicationController. */
function notStarted(workload: DeploymentConfig, { old }: RolloutState, view: View): Issue | undefined {
  const { name, spec, status } = workload;
  const progress = conditionOf(workload, 'Progressing');
  if (progress?.reason === 'ReplicationControllerCreateError') return creationRefused(progress.message ?? '');
  const isAboutToStart = status.latestVersion ? !latestOf(workload, view) : spec.triggerTypes?.length;
  if (rollsOutByItself(workload) || (isAboutToStart && !spec.paused) || !isObserved(workload)) return undefined;
  const why = spec.paused ? 'It is paused' : 'It has no ConfigChange trigger';
  const left = old.length ? `, and old pods stay: ${describePods(old)}` : '';
  return {
    code: 'rollout-paused',
    ends: endsUnlessOperated(workload),
    message: `${why}, so its template is not rolled out${left}.`,
    nextStep: spec.paused ? 'Resume it.' : 'Start its rollout.',
    command: { program: 'oc', words: ['rollout', spec.paused ? 'resume' : 'latest', `dc/${name}`] },
  };
}

/**
 * The controller never retries a failed rollout. If it failed before this run, someone may be about to retry it by
 * hand.
 */
function givenUp(workload: DeploymentConfig, current: Controller, context: Context): Issue {
  const { name } = current;
  const progress = failureOf(workload, current);
  const ends = timeOf(progress?.lastTransitionTime) > context.startedAt ? 'now' : 'grace';
  const command = restartCommand('DeploymentConfig', workload);
  if (progress?.reason === 'RolloutCancelled')
    return {
      code: 'rollout-aborted',
      ends,
      message: `Its rollout ${name} was cancelled.`,
      nextStep: 'Start it again.',
      command,
    };
  return {
    code: 'progress-deadline',
    ends,
    message: `Its rollout ${name} has failed${explained(progress)}.`,
    nextStep: `Read the log of pod ${name}-deploy: a hook failed, or pods were not Ready within the strategy's timeoutSeconds. Then start it again.`,
    command,
  };
}

/**
 * If a trigger names a tag that does not exist, it keeps the previous tag's image. That image then proves nothing about
 * the new tag.
 */
function tagOfPin(workload: DeploymentConfig, container: string, view?: View): string | undefined {
  const resolved = workload.spec.resolvedTags?.find((each) => each.container === container);
  const earlier = view?.ownedBy(REPLICATION_CONTROLLERS, workload).flatMap(({ spec }) => spec.resolvedTags ?? []);
  const isInherited = earlier?.some(
    (each) => each.container === container && each.image === resolved?.image && each.tag !== resolved.tag,
  );
  return isInherited ? undefined : resolved?.tag;
}

interface Trigger {
  type?: string;
  imageChangeParams?: {
    containerNames?: string[];
    from?: { kind?: string; name?: string };
    lastTriggeredImage?: string;
  };
}

interface ResolvedTag {
  container: string;
  tag: string;
  image: string;
}

/**
 * OpenShift replaces an image stream's tag in the template with its digest. This finds those tags again, for each
 * container whose image is still the one that the trigger wrote.
 */
function resolvedTagsOf({ spec }: RawObject): ResolvedTag[] {
  const pod = (spec?.template as RawTemplate | undefined)?.spec;
  const triggers = (spec?.triggers ?? []) as Trigger[];
  return [...(pod?.initContainers ?? []), ...(pod?.containers ?? [])].flatMap(({ name, image }) => {
    const from = triggers
      .map((each) => each.imageChangeParams)
      .find((each) => each?.containerNames?.includes(name) && each.lastTriggeredImage === image)?.from;
    const tag = from?.kind === 'ImageStreamTag' ? from.name?.split(':')[1] : undefined;
    return tag && image ? [{ container: name, tag, image }] : [];
  });
}

/** A ReplicationController carries the DeploymentConfig as it was when it was made. */
function resolvedTagsAtRollout({ metadata }: RawObject): ResolvedTag[] | undefined {
  const encoded = metadata?.annotations?.['openshift.io/encoded-deployment-config'];
  try {
    return encoded ? resolvedTagsOf(JSON.parse(encoded)) : undefined;
  } catch {
    return undefined;
  }
}
