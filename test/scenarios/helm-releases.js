// Flux's HelmReleases. No controller runs, so their status is written as its source does, under a CRD with no schema.
import { expect } from 'vitest';
import { call, defineType, now } from '../cluster/api.js';
import { leadsWith, neverSays } from './checks.js';
import { crashing } from './pods.js';

export const HELM_GROUP = 'helm.toolkit.fluxcd.io';
const SOON = { timeout: 5 };
const HOOK_FAILED = 'pre-upgrade hooks failed: job migrate failed: BackoffLimitExceeded';

const condition = (type, status, reason, message) => ({ type, status, reason, message, observedGeneration: 1 });
const upgradeFailed = (type) => condition(type, 'False', 'UpgradeFailed', `Helm upgrade failed: ${HOOK_FAILED}`);
const upgraded = (type) => condition(type, 'True', 'UpgradeSucceeded', 'Helm upgrade succeeded');
const ROLLED_BACK = [
  condition('Ready', 'False', 'RollbackSucceeded', 'Helm rollback to previous release succeeded'),
  condition('Remediated', 'True', 'RollbackSucceeded', 'Helm rollback to previous release succeeded'),
];
const UPGRADING = condition('Ready', 'Unknown', 'Progressing', "Running 'upgrade' action with timeout of 5m0s");

export const managedByRelease = (s) => ({
  labels: { [`${HELM_GROUP}/name`]: 'shop', [`${HELM_GROUP}/namespace`]: s.namespace },
  annotations: { 'meta.helm.sh/release-name': 'shop', 'meta.helm.sh/release-namespace': s.namespace },
});

export const defineHelmReleases = () =>
  defineType(HELM_GROUP, { kind: 'HelmRelease', plural: 'helmreleases' }, { name: 'v2', subresources: { status: {} } });

/**
 * Chart 1.0.0 is deployed, and 2.0.0 was tried last. `edit` is a change to its spec since `conditions` were set, and
 * `failed` a chart version that its history lists so.
 */
async function helmRelease(s, conditions, { edit, failed } = {}) {
  await defineHelmReleases();
  const path = `/apis/${HELM_GROUP}/v2/namespaces/${s.namespace}/helmreleases`;
  await call('POST', path, {
    apiVersion: `${HELM_GROUP}/v2`,
    kind: 'HelmRelease',
    metadata: { name: 'shop' },
    spec: { chart: { spec: { chart: 'shop', sourceRef: { kind: 'HelmRepository', name: 'charts' } } } },
  });
  const status = {
    conditions: conditions.map((each) => ({ ...each, lastTransitionTime: now() })),
    history: [
      ...(failed ? [{ version: 2, status: 'failed', chartVersion: failed }] : []),
      { version: 1, status: 'deployed', chartVersion: '1.0.0' },
    ],
    lastAttemptedRevision: '2.0.0',
  };
  await call('PATCH', `${path}/shop/status`, { status });
  if (edit) await call('PATCH', `${path}/shop`, { spec: edit });
}

const stuckAtV1 = (...release) =>
  async function play(s) {
    await s.settle(s.deployment('api', 'api:v1', { metadata: managedByRelease(s) }));
    await helmRelease(s, ...release);
    s.verify();
  };

/**
 * The HelmRelease is in a namespace of its own, and its upgrade to revision 2 has failed although the pods are Ready.
 * `storage` names the namespace of its records, if that is a third one.
 */
const failedElsewhere = (storage) =>
  async function play(s) {
    const home = `${s.namespace}-flux`;
    const storageNamespace = storage && `${s.namespace}-${storage}`;
    for (const namespace of [home, storageNamespace ?? []].flat()) await s.open(namespace);
    const metadata = managedByRelease(s);
    metadata.labels[`${HELM_GROUP}/namespace`] = home;
    await s.settle(s.deployment('api', 'api:v2', { metadata }));
    await defineHelmReleases();
    await call('POST', `/apis/${HELM_GROUP}/v2/namespaces/${home}/helmreleases`, {
      apiVersion: `${HELM_GROUP}/v2`,
      kind: 'HelmRelease',
      metadata: { name: 'shop' },
      spec: { releaseName: 'shop', targetNamespace: s.namespace, storageNamespace },
    });
    await call('POST', `/api/v1/namespaces/${storageNamespace ?? home}/secrets`, {
      metadata: { name: 'shop.v2', labels: { owner: 'helm', name: 'shop', version: '2', status: 'failed' } },
    });
    s.verify();
  };
const BY_RELEASE = { manifest: '', anchor: '', 'helm-release': 'shop', 'fail-fast-grace': 2 };

export default {
  'helm-release-keeps-records-at-home': {
    ends: 'FAIL release-failed',
    inputs: BY_RELEASE,
    says: ['Revision 2 failed', 'helm history shop -n helm-release-keeps-records-at-home-flux'],
    play: failedElsewhere(),
  },
  'helm-release-names-its-storage': {
    ends: 'FAIL release-failed',
    inputs: BY_RELEASE,
    says: ['Revision 2 failed', 'helm history shop -n helm-release-names-its-storage-records'],
    play: failedElsewhere('records'),
  },
  'helm-release-is-suspended': {
    ends: 'TIMEOUT sync-suspended',
    inputs: SOON,
    says: ['at 1.0.0', 'flux resume helmrelease shop -n helm-release-is-suspended'],
    play: stuckAtV1([upgraded('Ready'), upgraded('Released')], { edit: { suspend: true } }),
  },
  'helm-release-fails-to-upgrade': {
    ends: 'TIMEOUT sync-failed',
    inputs: SOON,
    says: [HOOK_FAILED],
    play: stuckAtV1([upgradeFailed('Ready'), upgradeFailed('Released')]),
  },
  'helm-release-is-remediated': {
    ends: 'TIMEOUT sync-failed',
    inputs: SOON,
    says: [HOOK_FAILED],
    play: stuckAtV1([...ROLLED_BACK, upgradeFailed('Released')]),
  },
  'helm-release-tries-again': {
    ends: 'TIMEOUT sync-failed',
    inputs: SOON,
    says: [HOOK_FAILED],
    play: stuckAtV1([UPGRADING, upgradeFailed('Released')], { failed: '2.0.0' }),
  },
  'helm-release-fails-its-test': {
    ends: 'TIMEOUT sync-failed',
    inputs: SOON,
    says: ['pod shop-smoke failed'],
    play: stuckAtV1([
      ...ROLLED_BACK,
      upgraded('Released'),
      condition('TestSuccess', 'False', 'TestFailed', 'Helm test failed: pod shop-smoke failed'),
    ]),
  },
  'helm-release-applies-a-fix': {
    ends: 'TIMEOUT version-mismatch',
    inputs: SOON,
    says: ['is applying 2.0.0', 'raise timeout'],
    play: stuckAtV1([UPGRADING, upgradeFailed('Released')], { edit: { values: { migrate: false } }, failed: '2.0.0' }),
    check: neverSays(/hooks failed|was pushed/),
  },
  'helm-release-applies-a-newer-chart': {
    ends: 'TIMEOUT version-mismatch',
    inputs: SOON,
    says: ['is applying 2.0.0'],
    play: stuckAtV1([UPGRADING, upgradeFailed('Released')], { failed: '1.5.0' }),
    check: neverSays(/hooks failed/),
  },
  'helm-release-lacks-its-chart': {
    ends: 'TIMEOUT source-unavailable',
    inputs: SOON,
    says: ["no 'shop' chart with version matching '3.0.0'"],
    play: stuckAtV1([
      condition('Ready', 'False', 'SourceNotReady', "no 'shop' chart with version matching '3.0.0' found"),
      upgradeFailed('Released'),
    ]),
    check: neverSays(/hooks failed/),
  },
  'helm-release-deploys-a-crash': {
    ends: 'FAIL container-crashing',
    inputs: { 'restart-threshold': 0 },
    async play(s) {
      await s.upgrade(s.container('api:v2', crashing('no database')), { metadata: managedByRelease(s) });
      await helmRelease(s, [UPGRADING, upgraded('Released')]);
      s.verify();
    },
    check(report) {
      leadsWith({ way_back: expect.stringMatching(/^Revert the commit.*HelmRelease shop\)/) })(report);
      neverSays(/helm rollback/)(report);
    },
  },
};
