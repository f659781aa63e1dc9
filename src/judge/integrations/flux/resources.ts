import { type Condition, explained, type KubeObject } from '../../../model/objects.js';
import { apiType, type Resource } from '../../../model/resource.js';
import { type RawObject, trimObject } from '../../../model/trim.js';
import { clip } from '../../../text/words.js';
import { commitsIn, type Syncer, syncerResource, syncersAmong } from '../gitops/syncer.js';

interface Reference {
  kind: string;
  name: string;
  namespace?: string;
}

interface RawFlux {
  spec?: {
    suspend?: boolean;
    storageNamespace?: string;
    driftDetection?: { mode?: string };
    sourceRef?: Reference;
    chartRef?: Reference;
    chart?: { spec?: { sourceRef?: Reference } };
  };
  status?: {
    conditions?: Condition[];
    observedGeneration?: number;
    storageNamespace?: string;
    /** Each id is `NAMESPACE_NAME_GROUP_KIND`. */
    inventory?: { entries?: { id?: string }[] };
    lastAppliedRevision?: string;
    lastAppliedOriginRevision?: string;
    lastAttemptedRevision?: string;
    history?: {
      lastReconciledStatus?: string;
      status?: string;
      chartVersion?: string;
      metadata?: { revision?: string; originRevision?: string };
    }[];
    artifact?: { revision?: string; metadata?: Record<string, string> };
  };
}

function specOf(raw: RawObject): Syncer['spec'] {
  const { suspend, sourceRef, chartRef, chart } = (raw as RawFlux).spec ?? {};
  const given = sourceRef ?? chartRef ?? chart?.spec?.sourceRef;
  const source = given && {
    kind: given.kind,
    name: given.name,
    namespace: given.namespace ?? raw.metadata?.namespace ?? '',
  };
  // A HelmRelease reports its chart's version, whatever its source.
  return { isSuspended: suspend, source, follows: sourceRef && source && [Object.values(source).join('/')] };
}

function progressOf(raw: RawObject): Pick<Syncer['status'], 'isOutdated' | 'isBehind' | 'begunAt'> {
  const generation = raw.metadata?.generation ?? 0;
  const { conditions, observedGeneration = generation } = (raw as RawFlux).status ?? {};
  const ready = conditions?.find(({ type }) => type === 'Ready');
  return {
    isOutdated: !ready || (ready.observedGeneration ?? observedGeneration) < generation,
    isBehind: ready?.status !== 'True' || observedGeneration < generation,
    begunAt: ready?.status === 'Unknown' ? ready.lastTransitionTime : undefined,
  };
}

function conditionWith(raw: RawObject, type: string, status: string): Condition | undefined {
  return (raw as RawFlux).status?.conditions?.find((each) => each.type === type && each.status === status);
}

function notReady(raw: RawObject): Condition | undefined {
  return conditionWith(raw, 'Ready', 'False');
}

function failureOf(raw: RawObject): string | undefined {
  const condition = notReady(raw);
  // With these reasons Flux is only waiting for something else, which may well come.
  return condition && !/^(DependencyNotReady|ArtifactFailed|SourceNotReady)$/.test(condition.reason ?? '')
    ? explained(condition)
    : undefined;
}

export const KUSTOMIZATIONS = syncerResource(apiType('kustomize.toolkit.fluxcd.io/v1', 'Kustomization'), (raw) => {
  const {
    lastAppliedRevision,
    lastAppliedOriginRevision,
    lastAttemptedRevision,
    history = [],
    inventory,
  } = (raw as RawFlux).status ?? {};
  // With an OCI source the revision is the artifact's digest, and the commit is its origin.
  const origin = history.find(({ metadata }) => metadata?.revision === lastAttemptedRevision)?.metadata?.originRevision;
  const applied = commitsIn(lastAppliedOriginRevision || lastAppliedRevision);
  const failure = failureOf(raw);
  const succeeded = history.filter((each) => each.lastReconciledStatus === 'ReconciliationSucceeded');
  const status = {
    applied,
    attempted: lastAttemptedRevision === lastAppliedRevision ? [] : commitsIn(origin ?? lastAttemptedRevision),
    hasBegun: notReady(raw)?.reason !== 'BuildFailed',
    earlier: commitsIn(...succeeded.map(({ metadata }) => metadata?.originRevision ?? metadata?.revision)),
    failure,
    children: syncersAmong(
      (inventory?.entries ?? []).map(({ id = '' }) => {
        const [namespace, name, group, kind] = id.split('_');
        return { namespace, name, group, kind };
      }),
    ),
    ...progressOf(raw),
    conditions: [notReady(raw) ?? []].flat(),
  };
  return { spec: specOf(raw), status };
});

export const HELM_RELEASES = syncerResource(apiType('helm.toolkit.fluxcd.io/v2', 'HelmRelease'), (raw) => {
  const { history = [], lastAttemptedRevision } = (raw as RawFlux).status ?? {};
  const cause = failedHelmAction(raw);
  const status = {
    applied: commitsIn(history.find(({ status }) => status === 'deployed')?.chartVersion),
    attempted: cause || conditionWith(raw, 'Ready', 'Unknown') ? commitsIn(lastAttemptedRevision) : [],
    earlier: [],
    failure: cause ? explained(cause) : failureOf(raw),
    isRetrying: cause && !notReady(raw),
    ...progressOf(raw),
    conditions: [notReady(raw) ?? []].flat(),
  };
  const { spec, status: reported } = raw as RawFlux;
  const healsItself = spec?.driftDetection?.mode === 'enabled';
  // The status says where the records are now. The spec may be about to move them.
  const storageNamespace = reported?.storageNamespace || spec?.storageNamespace;
  return { spec: { ...specOf(raw), healsItself, storageNamespace }, status };
});

/**
 * Finds why a Helm action failed. While Flux rolls a release back or retries it, Ready says only that, and the cause is
 * in another condition. That condition outlives its attempt, so at other times it may be about an earlier deploy.
 */
function failedHelmAction(raw: RawObject): Condition | undefined {
  const released = conditionWith(raw, 'Released', 'False');
  if (/^(Rollback|Uninstall)/.test(notReady(raw)?.reason ?? ''))
    return released ?? conditionWith(raw, 'TestSuccess', 'False');
  const { history = [], lastAttemptedRevision } = (raw as RawFlux).status ?? {};
  const failed = history.find(({ status }) => status === 'failed');
  const isSameRelease =
    released?.observedGeneration === raw.metadata?.generation &&
    (!failed || failed.chartVersion === lastAttemptedRevision);
  return isSameRelease && conditionWith(raw, 'Ready', 'Unknown') ? released : undefined;
}

/** `artifact` is the revision of what it has fetched, and `commit` the one that this was built from. */
export type FluxSource = KubeObject<
  { isSuspended?: boolean },
  { failure?: string; artifact?: string; commit?: string }
>;

export const FLUX_SOURCES: readonly Resource<FluxSource>[] = [
  'GitRepository',
  'OCIRepository',
  'HelmRepository',
  'HelmChart',
  'Bucket',
].map((kind) => ({
  ...apiType('source.toolkit.fluxcd.io/v1', kind, `${kind.toLowerCase().replace(/y$/, 'ie')}s`),
  trim(raw) {
    const { artifact } = (raw as RawFlux).status ?? {};
    const condition = notReady(raw);
    const [revision, origin] = commitsIn(artifact?.revision, artifact?.metadata?.['org.opencontainers.image.revision']);
    const status = {
      failure: condition && clip(explained(condition).trim(), 1000),
      artifact: revision,
      commit: origin ?? revision,
    };
    return trimObject(raw, { isSuspended: specOf(raw).isSuspended }, status);
  },
}));
