// Applications, against Argo CD's real CRD. No controller runs, so their status is written as its source does.
import { expect } from 'vitest';
import { now } from '../cluster/api.js';
import { leadsWith, neverSays } from './checks.js';
import { crashing, restarts } from './pods.js';

const needs = 'argo-cd';
const [OLD, NEW, LATER, HYDRATED] = ['1a', '2b', '3c', '4d'].map((digits) => digits.repeat(20));
const CHART = '1.4.0';
const BY_NAME = { manifest: '', anchor: '', workloads: 'deployment/api' };
const source = { repoURL: 'https://git.example.com/shop.git', path: 'deploy' };

const byAnnotation = (s) => ({
  annotations: { 'argocd.argoproj.io/tracking-id': `${s.namespace}:apps/Deployment:${s.namespace}/api` },
});
const byLabel = (s) => ({ labels: { 'app.kubernetes.io/instance': s.namespace } });

const synced = (revised) => ({
  sync: { status: 'Synced', ...revised },
  history: [{ id: 0, deployedAt: now(), ...revised }],
  operationState: {
    phase: 'Succeeded',
    startedAt: now(),
    operation: { sync: revised },
    syncResult: { revision: '', ...revised },
  },
});
const behind = { ...synced({ revision: OLD }), sync: { status: 'OutOfSync', revision: NEW } };
const failed = {
  ...behind,
  operationState: {
    ...synced({ revision: NEW }).operationState,
    phase: 'Failed',
    message: 'one or more objects failed to apply',
  },
};

const running = (message, more) => ({
  ...behind,
  operationState: { ...synced({ revision: NEW }).operationState, phase: 'Running', startedAt: now(), message, ...more },
});
const agreeingWith = (revision, lastSynced) => ({
  ...synced({ revision: lastSynced }),
  sync: { status: 'Synced', revision },
});
const automated = (policy = {}, followed = source) => ({ source: followed, syncPolicy: { automated: policy } });
const chart = (targetRevision) => ({ repoURL: 'https://charts.example.com', chart: 'shop', targetRevision });
const hydrating = (currentOperation, lastSuccessfulOperation) => ({
  sourceHydrator: { currentOperation, lastSuccessfulOperation },
});

/** It has the stage's name, and lies in a namespace of its own. */
async function application(s, status, spec = automated(), name = s.namespace) {
  const namespace = `${s.namespace}-argocd`;
  if (!s.namespaces.includes(namespace)) await s.open(namespace);
  const resources = [{ group: 'apps', version: 'v1', kind: 'Deployment', namespace: s.namespace, name: 'api' }];
  await s.apply({
    apiVersion: 'argoproj.io/v1alpha1',
    kind: 'Application',
    metadata: { name, namespace },
    spec: { project: 'default', destination: { name: 'in-cluster', namespace: s.namespace }, ...spec },
    status: { resources, ...status },
  });
  return { 'wait-for': `applications.argoproj.io/${name} revision=${NEW} -n ${namespace}` };
}

/** An Application that has synced the commit, and applies only others. */
function root(s, ...children) {
  const resources = children.map((name) => ({
    group: 'argoproj.io',
    kind: 'Application',
    namespace: `${s.namespace}-argocd`,
    name,
  }));
  return application(s, { ...synced({ revision: NEW }), resources }, automated(), `${s.namespace}-root`);
}

/** The Deployment is done, and the Application's status decides. */
const judging = (status, spec) =>
  async function play(s) {
    await s.settle(s.deployment('api', 'api:v2', { metadata: byAnnotation(s) }));
    s.verify(await application(s, status, spec));
  };

const withLeftover = {
  ...behind,
  resources: [{ kind: 'ConfigMap', name: 'unused', status: 'OutOfSync', requiresPruning: true }],
};

const deployingACrash = (metadataOf, policy) =>
  async function play(s) {
    await s.upgrade(s.container('api:v2', crashing('no database')), { metadata: metadataOf(s) });
    await application(s, synced({ revision: NEW }), automated(policy));
    s.verify();
  };

export default {
  'argo-cd-waits-for-a-manual-sync': {
    needs,
    ends: 'TIMEOUT sync-manual',
    inputs: { timeout: 5 },
    says: ['argocd app sync argo-cd-waits-for-a-manual-sync --app-namespace', NEW.slice(0, 12)],
    async play(s) {
      await s.settle(s.deployment('api', 'api:v1', { metadata: byLabel(s) }));
      await application(s, behind, { source });
      s.verify();
    },
  },
  'argo-cd-fails-to-sync-the-commit': {
    needs,
    ends: 'FAIL sync-failed',
    says: ['failed to apply'],
    async play(s) {
      await s.settle(s.deployment('api', 'api:v1', { metadata: byAnnotation(s) }));
      s.verify(await application(s, failed));
    },
  },
  'argo-cd-syncs-several-sources': {
    needs,
    ends: 'PASS',
    async play(s) {
      const spec = { sources: [{ repoURL: 'https://charts.example.com', chart: 'shop' }, source] };
      await s.settle(s.deployment('api', 'api:v2', { metadata: byAnnotation(s) }));
      s.verify(await application(s, synced({ revisions: [CHART, OLD] }), spec));
      await s.pause(6);
      await application(s, synced({ revisions: [CHART, NEW] }), spec);
    },
  },
  'argo-cd-is-in-another-cluster': {
    needs,
    ends: 'TIMEOUT version-mismatch',
    inputs: { timeout: 5 },
    says: ['sync-unknown', 'another cluster'],
    async play(s) {
      await s.settle(s.deployment('api', 'api:v1', { metadata: byAnnotation(s) }));
      s.verify();
    },
  },
  'argo-cd-deploys-a-crash': {
    needs,
    ends: 'FAIL container-crashing',
    inputs: { 'restart-threshold': 0 },
    play: deployingACrash(byAnnotation, { selfHeal: true }),
    check: leadsWith({ way_back: expect.stringMatching(/^Revert the commit.*Argo CD.*would undo/) }),
  },
  'argo-cd-adopted-a-release': {
    needs,
    ends: 'FAIL container-crashing',
    inputs: { 'restart-threshold': 0 },
    play: deployingACrash((s) => ({ ...byLabel(s), annotations: { 'meta.helm.sh/release-name': 'shop' } })),
    check(report) {
      leadsWith({ way_back: expect.stringMatching(/^Revert the commit.*until Argo CD/) })(report);
      neverSays(/helm rollback|would undo/)(report);
    },
  },
  'argo-cd-hook-precedes-a-fix': {
    needs,
    ends: 'PASS',
    inputs: { ...BY_NAME, 'restart-threshold': 0, 'fail-fast-grace': 1 },
    async play(s) {
      await s.apply(s.deployment('api', s.container('api:v1', crashing('no table')), { metadata: byAnnotation(s) }));
      await s.until((pods) => pods.some((pod) => restarts(pod) > 0));
      await s.pause(1.1);
      s.verify(await application(s, running('waiting for completion of hook batch/Job/migrate')));
      await s.pause(10);
      await s.settle(s.deployment('api', 'api:v2', { metadata: byAnnotation(s) }));
      await application(s, synced({ revision: NEW }));
    },
  },
  'argo-cd-waits-for-a-crash': {
    needs,
    ends: 'FAIL container-crashing',
    inputs: { ...BY_NAME, 'restart-threshold': 0 },
    async play(s) {
      await s.settle(s.deployment('api', 'api:v1', { metadata: byAnnotation(s) }));
      s.verify(await application(s, running('waiting for healthy state of apps/Deployment/api')));
      await s.pause(4);
      await s.apply(s.deployment('api', s.container('api:v2', crashing('no database')), { metadata: byAnnotation(s) }));
    },
  },
  'argo-cd-retries-a-hook': {
    needs,
    ends: 'TIMEOUT sync-failed',
    inputs: { timeout: 6, 'fail-fast-grace': 1 },
    says: ['Retrying attempt #2', 'is trying again'],
    play: judging(
      running('one or more synchronization tasks completed unsuccessfully. Retrying attempt #2', { retryCount: 2 }),
    ),
    check: neverSays(/raise timeout/i),
  },
  'argo-cd-is-at-an-unrelated-commit': { needs, ends: 'PASS', play: judging(agreeingWith(LATER, NEW)) },
  'argo-cd-has-synced-a-later-commit': {
    needs,
    ends: 'FAIL superseded',
    play: judging({
      ...synced({ revision: LATER }),
      history: [NEW, LATER].map((revision, id) => ({ id, revision, deployedAt: now() })),
    }),
  },
  'argo-cd-moves-on-with-no-sync': {
    needs,
    ends: 'PASS',
    inputs: { 'fail-fast-grace': 1 },
    async play(s) {
      s.verify(await application(s, agreeingWith(NEW, OLD)));
      await s.pause(6);
      await application(s, agreeingWith(LATER, OLD));
      await s.pause(3);
      await s.apply(s.deployment('api', 'api:v2'));
    },
  },
  'argo-cd-keeps-leftovers': { needs, ends: 'PASS', play: judging(withLeftover) },
  'argo-cd-has-yet-to-prune': {
    needs,
    ends: 'TIMEOUT sync-behind',
    inputs: { timeout: 5 },
    play: judging(withLeftover, automated({ prune: true })),
  },
  'argo-cd-hydrates-the-commit': {
    needs,
    ends: 'PASS',
    play: judging({
      ...synced({ revision: HYDRATED }),
      ...hydrating(undefined, { drySHA: NEW, hydratedSHA: HYDRATED }),
    }),
  },
  'argo-cd-fails-to-hydrate': {
    needs,
    ends: 'FAIL sync-failed',
    says: ['no such chart'],
    play: judging({
      ...synced({ revision: HYDRATED }),
      ...hydrating({ drySHA: NEW, phase: 'Failed', message: 'no such chart' }, { drySHA: OLD, hydratedSHA: HYDRATED }),
    }),
  },
  'argo-cd-follows-a-chart': {
    needs,
    ends: 'TIMEOUT sync-behind',
    inputs: { timeout: 5 },
    says: [`${CHART}, which is not a Git commit`],
    play: judging(synced({ revision: CHART }), automated({}, chart(CHART))),
  },
  'argo-cd-child-fails': {
    needs,
    ends: 'FAIL sync-failed',
    inputs: { manifest: '', anchor: '' },
    says: ['failed to apply'],
    async play(s) {
      await application(s, failed);
      s.verify(await root(s, s.namespace));
    },
    check: leadsWith({ object: { kind: 'Application', name: 'argo-cd-child-fails' } }),
  },
  'argo-cd-child-fetches-late': {
    needs,
    ends: 'PASS',
    inputs: BY_NAME,
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2', { metadata: byAnnotation(s) }));
      await application(s, synced({ revision: OLD }));
      await application(s, { ...failed, resources: [] }, automated(), 'unrelated');
      s.verify(await root(s, 'unrelated', s.namespace));
      await s.pause(14);
      await application(s, synced({ revision: NEW }));
    },
  },
  'argo-cd-child-gets-a-new-chart': {
    needs,
    ends: 'PASS',
    inputs: { manifest: '', anchor: '' },
    async play(s) {
      const spec = automated({}, { ...chart('2.0.0'), helm: { values: '' } });
      const at = (revision) => ({
        ...synced({ revision }),
        sync: { status: 'Synced', revision, comparedTo: { destination: {}, source: chart(revision) } },
      });
      await application(s, at(CHART), spec);
      s.verify(await root(s, s.namespace));
      await s.pause(8);
      await application(s, at('2.0.0'), spec);
    },
  },
};
