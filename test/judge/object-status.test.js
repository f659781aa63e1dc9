// The statuses of cert-manager, External Secrets, KEDA and CloudNativePG are written after those projects' API types.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readStatus } from '../../src/judge/status/objects/read.js';
import { trimStatus } from '../../src/model/object-status.js';

/** From `Ready=False/Reason@2`, where the number is its observedGeneration. */
function conditionFrom(text) {
  const [, type, status, reason, generation] = /^(.+?)=(\w+)(?:\/([^@]+))?(?:@(-?\d+))?$/.exec(text);
  return { type, status, reason, observedGeneration: generation && Number(generation) };
}

const having = (...texts) => ({ conditions: texts.map(conditionFrom) });

function read(status, type = 'Widget.example.com', spec = {}) {
  const [kind, ...group] = type.split('.');
  const object = trimStatus({ kind, metadata: { name: 'shop', generation: 2 }, spec, status });
  return readStatus(JSON.parse(JSON.stringify(object)), { kind, group: group.join('.') });
}

/** A state that was only guessed from the words gets a question mark. */
function stateOf(...given) {
  const { state, isCertain } = read(...given);
  return isCertain || state === 'unknown' ? state : `${state}?`;
}

test.for([
  ['waiting', { observedGeneration: 1, ...having('Ready=True') }],
  ['waiting', { observedGeneration: '1', phase: 'Running' }],
  ['waiting', { observedGeneration: -1 }],
  ['waiting', having('Ready=False/SyncError@1')],
  ['waiting', having('Accepted=True@2', 'Programmed=True@1')],
  ['failed', { observedGeneration: 1, ...having('Ready=False/SyncError@2') }],
  ['ready', { observedGeneration: 0, ...having('Ready=True') }],
  ['ready', { observedGeneration: '7c9f6d', ...having('Ready=True') }],
  ['waiting', having('Reconciling=True', 'Ready=False/BuildFailed')],
  ['waiting', having('Reconciling=True', 'Ready=True')],

  ['ready', having('Ready=True', 'Available=False', 'Degraded=True')],
  ['ready', having('Ready=False/Failed', 'Ready=True')],
  ['ready', having('NotReady=False')],
  ['ready', having('Available=True', 'Progressing=True/NewReplicaSetAvailable')],
  ['waiting', having('Ready=Unknown')],
  ['waiting', having('Ready=False/NoErrorsYet')],
  ['waiting', having('Ready=False/Creating', 'Synced=True')],
  ['waiting', having('NotReady=True/Creating')],
  ['waiting', having('Available=Degraded/SomePodsNotReady')],
  ['failed', having('Ready=True', 'Synced=False')],
  ['failed', having('Stalled=True')],
  ['failed', having('Ready=False/AccessDenied')],
  ['failed', having('NotReady=True/InvalidResourceException')],
  ['failed', { parents: [having('Accepted=True@2'), having('Accepted=False/Invalid@2')] }],
  ['ready', { parents: [having('Accepted=False/Invalid@1'), having('Accepted=True@2')] }],

  ['failed?', having('Accepted=True', 'ResolvedRefs=False/BackendNotFound')],
  ['failed?', having('Degraded=True')],
  ['failed?', having('Complete=True/JobFailed')],
  ['failed?', { phase: 'UpdateFailed' }],
  ['failed?', { health: { status: 'Degraded' } }],
  ['failed?', { readyToUse: false, error: { message: 'no such volume' } }],
  ['failed?', { members: [having('Ready=False/DiskError')] }],
  ['waiting?', having('AllReplicasReady=False')],
  ['waiting?', { phase: 'Ready', health: 'yellow' }],
  ['waiting?', { state: 'MIGRATING_DATA' }],
  ['waiting?', { currentStatus: 'NotReconciled' }],
  ['waiting?', { healthy: false }],
  ['waiting?', { replicas: 3, readyReplicas: 2 }],
  ['waiting?', { ready: '2/3' }],
  ['waiting?', 'Unavailable'],
  ['ready?', { phase: 'Running', lastBackupStatus: 'Failed' }],
  ['ready?', having('Running=False', 'Succeeded=True', 'Failed=False')],

  ['unknown', undefined],
  ['unknown', { observedGeneration: 2, users: 3 }],
  ['unknown', having('Stalled=False')],
  ['unknown', { phase: 'Blue' }],
])('%s: %j', ([state, status]) => expect(stateOf(status)).toBe(state));

describe.for([
  [
    'Certificate.cert-manager.io',
    [
      ['ready', having('Ready=True/Ready@2')],
      ['ready', having('Ready=True/Ready@2', 'Issuing=True/Renewing@2')],
      ['ready', having('Ready=True/Ready@2', 'Issuing=False/Failed@2')],
      ['waiting', having('Ready=False/DoesNotExist@2', 'Issuing=True/DoesNotExist@2')],
      ['failed', having('Ready=False/DoesNotExist@2', 'Issuing=False/Failed@2')],
    ],
  ],
  [
    'ExternalSecret.external-secrets.io',
    [
      ['ready', { refreshTime: '2026-01-01T00:00:00Z', ...having('Ready=True/SecretSynced') }],
      ['failed', { refreshTime: null, ...having('Ready=False/SecretSyncedError') }],
    ],
  ],
  [
    'ScaledObject.keda.sh',
    [
      [
        'ready',
        having('Ready=True/ScaledObjectReady', 'Active=False/ScalerNotActive', 'Fallback=False', 'Paused=Unknown'),
      ],
      ['failed', having('Ready=False/ScaledObjectCheckFailed', 'Active=Unknown', 'Fallback=Unknown')],
      ['failed?', having('Ready=True/ScaledObjectReady', 'Fallback=True/FallbackExists')],
    ],
  ],
  [
    'Cluster.postgresql.cnpg.io',
    [
      [
        'ready',
        { phase: 'Cluster in healthy state', instances: 3, readyInstances: 3, ...having('Ready=True/ClusterIsReady') },
      ],
      ['waiting', { phase: 'Setting up primary', instances: 1, ...having('Ready=False/ClusterIsNotReady') }],
      ['waiting', { phase: 'Failing over', ...having('Ready=False/ClusterIsNotReady') }],
      ['waiting?', { phase: 'Setting up primary' }],
      ['failed?', { phase: 'Cluster is unrecoverable and needs manual intervention' }],
    ],
  ],
])('%s', ([type, cases]) => {
  test.for(cases)('%s: %j', ([state, status]) => expect(stateOf(status, type)).toBe(state));
});

test.for([
  [true, having('Ready=False'), { suspend: true }],
  [true, having('Ready=True', 'Paused=True/ScaledObjectPaused')],
  [true, having('Ready=False/ClusterIsNotReady', 'cnpg.io/hibernation=True/Hibernated')],
  [true, having('Synced=False/ReconcilePaused')],
  [true, { phase: 'Paused' }],
  [false, having('Ready=False', 'Paused=False'), { paused: false }],
  [false, having('Ready=False', 'NotPaused=True')],
])('suspended is %s: %j', ([isSuspended, status, spec]) => {
  expect(read(status, undefined, spec).isSuspended).toBe(isSuspended);
});

test('nothing of the spec is kept, nor a copy of it in the status or an annotation', () => {
  const spec = { password: 'hunter2', state: 'hunter2' };
  const metadata = { name: 'db', annotations: { 'kubectl.kubernetes.io/last-applied-configuration': 'hunter2' } };
  const kept = trimStatus({ metadata, spec, status: { lastAppliedSpec: spec, url: 'hunter2', phase: 'Ready' } });
  expect(JSON.stringify(kept)).not.toContain('hunter2');
  expect(kept.status.fields).toEqual({ phase: 'Ready' });
});

const KEYS = 'conditions type status reason message observedGeneration phase error ready replicas parents __proto__';
const WORDS = 'Ready Synced Stalled Reconciling Available True False Failed NotReady 1/2 constructor';
const oneOf = (words) => fc.constantFrom(...words.split(' '));
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 4 },
    oneOf(WORDS),
    fc.jsonValue({ maxDepth: 1 }),
    fc.array(tie('json'), { maxLength: 3 }),
    fc.dictionary(oneOf(KEYS), tie('json')),
    fc.record({ conditions: fc.array(fc.record({ type: oneOf(WORDS), status: tie('json'), reason: tie('json') })) }),
  ),
}));

test('any JSON gets a state and a short text, and only a condition or a generation can block', () => {
  fc.assert(
    fc.property(json, json, (status, spec) => {
      const { state, message, isCertain } = read(status, undefined, spec);
      expect(['ready', 'waiting', 'failed', 'unknown']).toContain(state);
      expect(message === '').toBe(state === 'unknown');
      expect(message).not.toContain('[object Object]');
      if (isCertain) expect(JSON.stringify(status)).toMatch(/conditions|observedGeneration/);
    }),
    { numRuns: 2000 },
  );
});
