// Every namespace at once. The cluster may hold anything else, so each scenario selects what it made.
import { expect } from 'vitest';
import { scratchFile } from '../support/programs.js';
import { answering, crashing, isOn, readyAfter } from './pods.js';

const abroad = (s) => `${s.namespace}-eu`;
const everywhere = (name, inputs) => ({ namespace: '*', selector: `scenario=${name}`, ...inputs });
const apiIn = (s, namespace, container) =>
  s.deployment('api', container, { metadata: { namespace, labels: { app: 'api', scenario: s.namespace } } });
const namespacesOf = ({ workloads }) => workloads.map(({ namespace }) => namespace);

export default {
  'all-namespaces': {
    ends: 'PASS',
    core: true,
    inputs: everywhere('all-namespaces'),
    async play(s) {
      await s.open(abroad(s));
      await s.settle(apiIn(s, abroad(s), 'api:v2'), apiIn(s, s.namespace, 'api:v1'));
      s.verify();
      await s.pause(3);
      await s.apply(apiIn(s, s.namespace, s.container('api:v2', readyAfter(2))));
      await s.until((pods) => pods.some(isOn('v2')));
    },
    check: (report) =>
      expect([report.namespace, ...namespacesOf(report)]).toEqual(['*', 'all-namespaces', 'all-namespaces-eu']),
  },
  'all-namespaces-crash': {
    ends: 'FAIL container-crashing',
    inputs: everywhere('all-namespaces-crash', { 'restart-threshold': 1 }),
    says: ['no route to the database', '-n all-namespaces-crash-eu'],
    async play(s) {
      await s.open(abroad(s));
      await s.settle(apiIn(s, s.namespace, 'api:v2'));
      await s.apply(apiIn(s, abroad(s), s.container('api:v2', crashing('no route to the database'))));
      s.verify();
    },
  },
  'all-namespaces-rendered': {
    ends: 'PASS',
    inputs: {
      namespace: '*',
      manifest: '',
      anchor: '',
      'wait-for': 'cm/progress jsonpath={.data.state}=ready -n all-namespaces-rendered-eu',
    },
    async play(s) {
      await s.open(abroad(s));
      const written = [s.namespace, abroad(s)].map((namespace) => apiIn(s, namespace, 'api:v2'));
      await s.settle(...written);
      s.verify({ rendered: written.map((each) => JSON.stringify(each)).join('\n---\n') });
      await s.pause(6);
      await s.apply({
        apiVersion: 'v1',
        kind: 'ConfigMap',
        metadata: { name: 'progress', namespace: abroad(s) },
        data: { state: 'ready' },
      });
    },
    check: (report) => expect(namespacesOf(report)).toHaveLength(2),
  },
  'all-namespaces-http': {
    ends: 'PASS',
    inputs: everywhere('all-namespaces-http', { http: 'service/api/version contains=v2' }),
    async play(s) {
      await s.open(abroad(s));
      // A namesake with no pods, where nothing is judged.
      await s.apply(
        ...[s.namespace, abroad(s)].map((namespace) => s.service('api', { app: 'api' }, 'http', { namespace })),
      );
      await s.settle(apiIn(s, s.namespace, s.container('api:v2', answering('v2'))));
      s.verify();
    },
  },
  'all-namespaces-command': {
    ends: 'FAIL container-crashing',
    inputs: everywhere('all-namespaces-command', { manifest: '', anchor: '', 'restart-threshold': 1 }),
    says: ['no route to the database', '-n all-namespaces-command-eu'],
    // As helmfile does, the command makes a namespace.
    async play(s) {
      const api = apiIn(s, abroad(s), s.container('api:v2', crashing('no route to the database')));
      const namespace = { apiVersion: 'v1', kind: 'Namespace', metadata: { name: abroad(s) } };
      s.namespaces.push(abroad(s));
      await s.push('api:v2');
      s.verify({ run: `kubectl apply -f ${scratchFile({ apiVersion: 'v1', kind: 'List', items: [namespace, api] })}` });
    },
  },
  'all-namespaces-forbidden': {
    ends: 'ERROR access-denied',
    inputs: { namespace: '*' },
    says: ['across all namespaces', 'kind: ClusterRole', 'resources: [pods, ', 'resources: [pods/log]'],
    async play(s) {
      s.verify({ kubeconfig: await s.accountFrom('docs/role.yaml') });
    },
  },
};
