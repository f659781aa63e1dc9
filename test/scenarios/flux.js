// Deploys by the real source and kustomize controllers.
import { expect } from 'vitest';
import { now } from '../cluster/api.js';
import { pushArtifact } from '../cluster/registry.js';
import { scratch } from '../support/programs.js';
import { leadsWith, neverSays } from './checks.js';
import { defineHelmReleases, HELM_GROUP, managedByRelease } from './helm-releases.js';
import { crashing, isReady } from './pods.js';

const needs = 'flux';
const [FIRST, SECOND, THIRD] = ['1a', '2b', '3c'].map((digits) => digits.repeat(20));
const FOR_SECOND = { 'wait-for': `kustomization/shop revision=${SECOND.slice(0, 7)}` };

async function commit(s, sha, object, moreFiles) {
  await Promise.all(s.pushed.values());
  return pushArtifact(`${s.namespace}/release`, scratch({ 'api.yaml': object, ...moreFiles })(), sha);
}
const BY_NAME = { ...FOR_SECOND, manifest: '', anchor: '', workloads: 'deployment/api' };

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

/** `shop` then applies only the Kustomization `apps`, and that one the Deployment. */
function commitWithChild(s, deployment) {
  const sourceRef = { kind: 'OCIRepository', name: 'shop' };
  const child = {
    apiVersion: 'kustomize.toolkit.fluxcd.io/v1',
    kind: 'Kustomization',
    metadata: { name: 'apps' },
    spec: { sourceRef, path: './apps', targetNamespace: s.namespace, prune: false, interval: '10s' },
  };
  return commit(s, SECOND, child, { 'kustomization.yaml': { resources: ['api.yaml'] }, 'apps/api.yaml': deployment });
}

/** The commit has two HelmReleases, of which `shop` delivers the Deployment. */
async function commitReleases(s) {
  const release = (name) => ({ apiVersion: `${HELM_GROUP}/v2`, kind: 'HelmRelease', metadata: { name }, spec: {} });
  await defineHelmReleases();
  await deployV1(s);
  await commit(s, SECOND, release('shop'), { 'other.yaml': release('other') });
  await untilApplied(s, SECOND);
  await s.patch('deployment/api', { metadata: managedByRelease(s) });
}

/** No helm-controller runs, so the status is written as its source does. */
function setRelease(s, name, status, reason) {
  const conditions = [{ type: 'Ready', status, reason, observedGeneration: 1, lastTransitionTime: now() }];
  const written = { conditions, observedGeneration: status === 'Unknown' ? -1 : 1, lastAttemptedRevision: '2.0.0' };
  return s.patch(`helmreleases.${HELM_GROUP}/${name}`, { status: written }, '--subresource=status');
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
  'flux-lacks-its-path': {
    needs,
    ends: 'TIMEOUT sync-failed',
    inputs: { timeout: 8 },
    says: ['path not found', 'spec.path'],
    async play(s) {
      await deployV1(s);
      await s.patch('kustomization/shop', { spec: { path: './absent' } });
      await s.kubectl('wait', 'kustomization/shop', '--for=condition=Ready=False', '--timeout=120s');
      s.verify();
    },
    check: neverSays(/credentials/),
  },
  'flux-child-cannot-apply': {
    needs,
    ends: 'FAIL sync-failed',
    inputs: FOR_SECOND,
    says: ['spec.replicas'],
    async play(s) {
      await deployV1(s);
      await commitWithChild(s, s.deployment('api', 'api:v2', { replicas: -1 }));
      s.verify({ manifest: '', anchor: '', namespace: s.namespace });
    },
    check: leadsWith({ object: { kind: 'Kustomization', name: 'apps' } }),
  },
  'flux-child-applies': {
    needs,
    ends: 'PASS',
    inputs: FOR_SECOND,
    async play(s) {
      await deployV1(s);
      await commitWithChild(s, s.deployment('api', 'api:v2'));
      s.verify();
    },
  },
  'flux-release-upgrades': {
    needs,
    ends: 'PASS',
    inputs: BY_NAME,
    async play(s) {
      await commitReleases(s);
      await setRelease(s, 'other', 'False', 'UpgradeFailed');
      s.verify();
      await s.pause(5);
      await setRelease(s, 'shop', 'Unknown', 'Progressing');
      await s.pause(10);
      await setRelease(s, 'shop', 'True', 'UpgradeSucceeded');
    },
  },
  'flux-release-fails': {
    needs,
    ends: 'FAIL sync-failed',
    inputs: BY_NAME,
    says: ['UpgradeFailed'],
    async play(s) {
      await commitReleases(s);
      await setRelease(s, 'shop', 'False', 'UpgradeFailed');
      s.verify();
    },
    check: leadsWith({ object: { kind: 'HelmRelease', name: 'shop' } }),
  },
  'flux-release-cannot-be-read': {
    needs,
    ends: 'PASS sync-unknown',
    inputs: BY_NAME,
    async play(s) {
      await commitReleases(s);
      const resources = 'pods,deployments,replicasets,kustomizations';
      s.verify({ kubeconfig: await s.accountWith({ verbs: 'list,watch', resources }) });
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
