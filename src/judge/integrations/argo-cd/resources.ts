import { isDeepStrictEqual } from 'node:util';
import { apiType } from '../../../model/resource.js';
import { fingerprint } from '../../../model/secrets.js';
import { commitsIn, type Syncer, syncerResource, syncersAmong } from '../gitops/syncer.js';

/** An Application with several sources has `revisions` in place of `revision`. */
interface Revised {
  revision?: string;
  revisions?: string[];
}

interface ApplicationSource {
  repoURL?: string;
  targetRevision?: string;
  chart?: string;
  path?: string;
  helm?: object;
  kustomize?: object;
}

interface Sourced {
  source?: ApplicationSource;
  sources?: ApplicationSource[];
}

/** The source hydrator renders the commit `drySHA` into another, which is the one that is synced. */
interface Hydration {
  drySHA?: string;
  hydratedSHA?: string;
  phase?: string;
  message?: string;
}

interface RawApplication {
  spec?: Sourced & {
    syncPolicy?: { automated?: { enabled?: boolean; selfHeal?: boolean; prune?: boolean } | null };
  };
  status?: {
    sync?: Revised & { status?: string; comparedTo?: Sourced };
    operationState?: {
      phase?: string;
      message?: string;
      startedAt?: string;
      retryCount?: number;
      operation?: { sync?: Revised & { dryRun?: boolean } };
      syncResult?: Revised;
    };
    sourceHydrator?: { currentOperation?: Hydration; lastSuccessfulOperation?: Hydration };
    history?: (Revised & Sourced)[];
    conditions?: { type?: string; message?: string }[];
    resources?: {
      group?: string;
      kind?: string;
      namespace?: string;
      name?: string;
      status?: string;
      requiresPruning?: boolean;
    }[];
  };
}

const ERRORS = ['SyncError', 'ComparisonError', 'InvalidSpecError', 'UnknownError'];

export const APPLICATIONS = syncerResource(apiType('argoproj.io/v1alpha1', 'Application'), (raw) => {
  const application = raw as RawApplication;
  const { spec, status: { resources = [] } = {} } = application;
  const automated = spec?.syncPolicy?.automated;
  const isManual = !automated || automated.enabled === false;
  return {
    spec: {
      isSuspended: raw.metadata?.annotations?.['argocd.argoproj.io/skip-reconcile'] === 'true',
      isManual,
      healsItself: !isManual && automated.selfHeal === true,
      follows: sourcesOf(spec).flatMap(branchOf),
    },
    status: {
      ...withHydration(syncStatusOf(application, !isManual && automated.prune === true), application),
      manages: resources.map(({ kind, namespace, name }) => `${kind}/${namespace}/${name}`),
      children: syncersAmong(resources.filter((each) => !each.requiresPruning)),
    },
  };
});

function syncStatusOf({ spec, status = {} }: RawApplication, prunes: boolean): Syncer['status'] {
  const { sync, operationState: last, history = [], conditions = [], resources = [] } = status;
  const [compared, lastSynced] = [commitsOf(sync), commitsOf(history.at(-1))];
  const differing = resources.filter((each) => each.status === 'OutOfSync');
  // An object that Git no longer has keeps the Application OutOfSync until someone prunes it.
  const hasOnlyLeftovers = !prunes && differing.length > 0 && differing.every((each) => each.requiresPruning);
  const agrees = sync?.status === 'Synced' || (sync?.status === 'OutOfSync' && hasOnlyLeftovers);

  const tried = last?.operation?.sync?.dryRun ? [] : commitsOf(last?.syncResult ?? last?.operation?.sync);
  const isRunning = tried.length > 0 && (last?.phase === 'Running' || last?.phase === 'Terminating');
  const isRetrying = isRunning && Boolean(last?.retryCount);
  // A failure is over once the cluster agrees with another commit.
  const hasFailed =
    tried.length > 0 &&
    (last?.phase === 'Failed' || last?.phase === 'Error') &&
    (!agrees || tried.join() === compared.join());
  const error = isRunning ? undefined : conditions.find(({ type }) => ERRORS.includes(type ?? ''));
  // The cluster can agree with a commit whose hooks have yet to run, or have failed. Only whole syncs enter the history.
  const isSynced = agrees && !isRunning && !hasFailed;
  // A change made in the cluster is no part of a deploy, and may stay for good.
  const hasOnlyDrifted =
    lastSynced.length > 0 && lastSynced.join() === compared.join() && !hasOtherSources(spec, history.at(-1));
  return {
    applied: isSynced ? compared : lastSynced,
    lastSynced: isSynced ? lastSynced : undefined,
    attempted: isRunning || hasFailed ? tried : [],
    hasBegun: true,
    begunAt: isRunning || hasFailed ? last?.startedAt : undefined,
    activity: isRunning ? last?.message : undefined,
    earlier: history.flatMap(commitsOf),
    pending: sync?.status === 'OutOfSync' && !agrees ? compared : undefined,
    failure:
      hasFailed || isRetrying ? `(${last?.phase}: ${last?.message})` : error && `(${error.type}: ${error.message})`,
    isRetrying,
    isOutdated: hasOtherSources(spec, sync?.comparedTo),
    isBehind: isRunning || hasFailed || !(agrees || hasOnlyDrifted),
  };
}

/** Puts the commit that the user pushed beside the one that the hydrator made of it. */
function withHydration(status: Syncer['status'], application: RawApplication): Syncer['status'] {
  const { currentOperation: current, lastSuccessfulOperation: done } = application.status?.sourceHydrator ?? {};
  const withDry = (commits: string[]) =>
    done?.drySHA && commits.includes(done.hydratedSHA ?? '') ? [done.drySHA, ...commits] : commits;
  const applied = withDry(status.applied);
  if (current?.phase !== 'Failed')
    return {
      ...status,
      applied,
      attempted: withDry(status.attempted),
      pending: status.pending && withDry(status.pending),
    };
  const failure = `(hydration failed: ${current.message})`;
  return { ...status, applied, attempted: commitsIn(current.drySHA), hasBegun: false, isRetrying: false, failure };
}

function commitsOf(revised: Revised | undefined): string[] {
  return commitsIn(...(revised?.revisions?.length ? revised.revisions : [revised?.revision]));
}

function sourcesOf(sourced: Sourced | undefined): ApplicationSource[] {
  return (sourced?.sources?.length ? sourced.sources : [sourced?.source ?? {}]).filter((each) => each.repoURL);
}

/** Identifies a branch by a fingerprint, because a repository's address can hold a password. */
function branchOf({ repoURL = '', targetRevision, chart }: ApplicationSource): string[] {
  return chart ? [] : [fingerprint([repoURL.replace(/(\.git)?\/?$/, ''), targetRevision || 'HEAD'])];
}

/** Whether the two list different sources. False if either lists none. */
function hasOtherSources(...both: [Sourced | undefined, Sourced | undefined]): boolean {
  const [a = [], b = []] = both.map((each) =>
    sourcesOf(each).map(({ repoURL, targetRevision, chart, path, helm, kustomize }) =>
      withoutEmpty({ repoURL, targetRevision, chart, path, helm, kustomize }),
    ),
  );
  return a.length > 0 && b.length > 0 && !isDeepStrictEqual(a, b);
}

/** Argo CD leaves empty fields out when it copies a source into the status. */
function withoutEmpty(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value || undefined;
  const entries = Object.entries(value)
    .map(([key, each]) => [key, withoutEmpty(each)])
    .filter(([, each]) => each !== undefined);
  return entries.length ? Object.fromEntries(entries) : undefined;
}
