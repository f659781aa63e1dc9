// Deploys by the real source and kustomize controllers.
import { expect } from 'vitest';
import { pushArtifact } from '../cluster/registry.js';
import { scratch } from '../support/programs.js';
import { leadsWith, neverSays } from './checks.js';
import { crashing, isReady } from './pods.js';

const needs = 'flux';
const [FIRST, SECOND, THIRD] = ['1a', '2b', '3c'].map((digits) => digits.repeat(20));
const FOR_SECOND = { 'wait-for': `kustomization/shop revision=${SECOND.slice(0, 7)}` };

async function commit(s, sha, deployment) {
  await Promise.all(s.pushed.values());
  return pushArtifact(`${s.namespace}/release`, scratch({ 'api.yaml': deployment })(), sha);
}

const untilApplied = (s, sha, ...more) =>
  s.kubectl(
    'wait',
    'kustomization/shop',
    `--for=jsonpath={.status.lastAppliedOriginRevision}=main@sha1:${sha}`,
    '--timeout=120s',
    ...more,
  );

/** `namespace` is that of Flux's own objects. */
async function deployV1(s, namespace = s.namespace) {
  const url = await commit(s, FIRST, s.deployment('api', 'api:v1'));
  const metadata = { name: 'shop', namespace };
  const sourceRef = { kind: 'OCIRepository', name: 'shop' };
  await s.apply(
    {
      apiVersion: 'source.toolkit.fluxcd.io/v1',
      kind: 'OCIRepository',
      metadata,
      spec: { url, insecure: true, interval: '2s' },
    },
    {
      apiVersion: 'kustomize.toolkit.fluxcd.io/v1',
      kind: 'Kustomization',
      metadata,
      spec: { sourceRef, targetNamespace: s.namespace, prune: false, interval: '10s' },
    },
  );
  await untilApplied(s, FIRST, '-n', namespace);
  await s.kubectl('rollout', 'status', 'deployment/api', '--timeout=120s');
}

export default {
  'flux-keeps-the-tag': {
    needs,
    ends: 'PASS',
    inputs: { manifest: 'api=v1', 'wait-for': `kustomization/shop revision=${SECOND} -n flux-keeps-the-tag-system` },
    async play(s) {
      await s.open(`${s.namespace}-system`);
      await deployV1(s, `${s.namespace}-system`);
      s.verify();
      await s.pause(6);
      await commit(s, SECOND, s.deployment('api', s.container('api:v1', { env: [{ name: 'MODE', value: 'new' }] })));
      await s.until((pods) => pods.some((pod) => pod.spec.containers[0].env && isReady(pod)));
    },
  },
  'flux-is-suspended': {
    needs,
    ends: 'TIMEOUT sync-suspended',
    inputs: { timeout: 10 },
    says: ['flux resume kustomization shop -n flux-is-suspended'],
    async play(s) {
      await deployV1(s);
      await s.patch('kustomization/shop', { spec: { suspend: true } });
      await commit(s, SECOND, s.deployment('api', 'api:v2'));
      s.verify();
    },
  },
  'flux-cannot-fetch': {
    needs,
    ends: 'TIMEOUT source-unavailable',
    inputs: { timeout: 15 },
    says: ['OCIRepository/shop', 'absent'],
    async play(s) {
      await deployV1(s);
      await s.patch('ocirepository/shop', { spec: { ref: { tag: 'absent' } } });
      s.verify();
    },
  },
  'flux-has-nothing-new': {
    needs,
    ends: 'TIMEOUT version-mismatch',
    inputs: { timeout: 5 },
    says: ['sync-behind', FIRST.slice(0, 12)],
    async play(s) {
      await deployV1(s);
      s.verify();
    },
  },
  'flux-cannot-apply': {
    needs,
    ends: 'FAIL sync-failed',
    inputs: FOR_SECOND,
    says: [SECOND.slice(0, 12), 'spec.replicas'],
    async play(s) {
      await deployV1(s);
      await commit(s, SECOND, s.deployment('api', 'api:v2', { replicas: -1 }));
      s.verify();
    },
  },
  'flux-fix-follows-a-failed-sync': {
    needs,
    ends: 'PASS',
    inputs: { 'wait-for': `kustomization/shop revision=${THIRD}`, 'fail-fast-grace': 1 },
    async play(s) {
      await deployV1(s);
      await commit(s, SECOND, s.deployment('api', 'api:v2', { replicas: -1 }));
      await s.kubectl('wait', 'kustomization/shop', '--for=condition=Ready=False', '--timeout=120s');
      s.verify();
      await s.pause(8);
      await commit(s, THIRD, s.deployment('api', 'api:v2'));
    },
  },
  'flux-is-overtaken': {
    needs,
    ends: 'FAIL superseded',
    inputs: FOR_SECOND,
    says: [SECOND.slice(0, 7), THIRD.slice(0, 12)],
    async play(s) {
      await deployV1(s);
      await commit(s, SECOND, s.deployment('api', 'api:v2'));
      await untilApplied(s, SECOND);
      await commit(s, THIRD, s.deployment('api', 'api:v2', { replicas: 2 }));
      await untilApplied(s, THIRD);
      s.verify();
    },
  },
  'flux-deploys-a-crash': {
    needs,
    ends: 'FAIL container-crashing',
    inputs: { 'restart-threshold': 0 },
    async play(s) {
      await deployV1(s);
      await commit(s, SECOND, s.deployment('api', s.container('api:v2', crashing('no database'))));
      s.verify();
    },
    check(report) {
      leadsWith({ way_back: expect.stringMatching(/^Revert the commit/) })(report);
      neverSays(/rollout undo/)(report);
    },
  },
};
