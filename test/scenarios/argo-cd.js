// Applications, against Argo CD's real CRD. No controller runs, so their status is written as its source does.
import { expect } from 'vitest';
import { now } from '../cluster/api.js';
import { leadsWith } from './checks.js';
import { crashing } from './pods.js';

const needs = 'argo-cd';
const [OLD, NEW, CHART] = ['1a'.repeat(20), '2b'.repeat(20), '1.4.0'];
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

/** It has the stage's name, and lies in a namespace of its own. */
async function application(s, status, spec = { source, syncPolicy: { automated: {} } }) {
  const namespace = `${s.namespace}-argocd`;
  if (!s.namespaces.includes(namespace)) await s.open(namespace);
  const resources = [{ group: 'apps', version: 'v1', kind: 'Deployment', namespace: s.namespace, name: 'api' }];
  await s.apply({
    apiVersion: 'argoproj.io/v1alpha1',
    kind: 'Application',
    metadata: { name: s.namespace, namespace },
    spec: { project: 'default', destination: { name: 'in-cluster', namespace: s.namespace }, ...spec },
    status: { ...status, resources },
  });
  return { 'wait-for': `applications.argoproj.io/${s.namespace} revision=${NEW} -n ${namespace}` };
}

export default {
  'argo-cd-waits-for-a-manual-sync': {
    needs,
    ends: 'TIMEOUT sync-manual',
    inputs: { timeout: 5 },
    says: ['argocd app sync', NEW.slice(0, 12)],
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
    async play(s) {
      await s.upgrade(s.container('api:v2', crashing('no database')), { metadata: byAnnotation(s) });
      await application(s, synced({ revision: NEW }));
      s.verify();
    },
    check: leadsWith({ way_back: expect.stringMatching(/^Revert the commit.*Argo CD/) }),
  },
};
