const widget = (name, status) => ({ apiVersion: 'example.com/v1', kind: 'Widget', metadata: { name }, status });

/** Both are at generation 2. */
export const WIDGETS = [
  widget('fresh', {
    observedGeneration: 2,
    phase: 'Up and running',
    replicas: 3,
    enabled: true,
    empty: '',
    'example.com/zone': 'eu',
    ports: [
      { name: 'http', port: 80 },
      { name: 'https', port: 443 },
    ],
    conditions: [
      { type: 'Ready', status: 'True' },
      { type: 'Stalled', status: 'False' },
      { type: 'Synced', status: 'True', observedGeneration: 1 },
    ],
  }),
  widget('stale', { observedGeneration: 1, conditions: [{ type: 'Ready', status: 'True' }] }),
];

/** What `kubectl wait` says of each. The end-to-end tests hold this table to the real one. */
export const WAIT_CASES = [
  ['widget/fresh', 'condition=Ready', true],
  ['Widget/fresh', 'condition=ready=true', true],
  ['widgets.example.com/fresh', 'condition=Stalled', false],
  ['widgets.v1.example.com/fresh', 'condition=Stalled=False', true],
  ['widget/fresh', 'condition=Absent', false],
  ['widget/fresh', 'condition=Absent=False', false],
  ['widget/fresh', 'condition=Synced', false],
  ['widget/stale', 'condition=Ready', false],
  ['widget/fresh', 'create', true],
  ['widget/absent', 'create', false],
  ['widget/fresh', 'delete', false],
  ['widget/absent', 'delete', true],
  ['widget/absent', 'condition=Ready', false],
  ['widget/fresh', 'jsonpath={.status.phase}=Up and running', true],
  ['widget/fresh', 'jsonpath={.status.phase}=up and running', false],
  ['widget/fresh', 'jsonpath=.status.replicas=3', true],
  ['widget/fresh', 'jsonpath={status.enabled}=true', true],
  ['widget/fresh', 'jsonpath={.status.ports}', true],
  ['widget/fresh', 'jsonpath={.status.empty}', true],
  ['widget/fresh', 'jsonpath={.status.absent}', false],
  ['widget/fresh', 'jsonpath={.status.ports}=80', false],
  ['widget/fresh', 'jsonpath={.status.ports[-1].port}=443', true],
  ['widget/fresh', 'jsonpath={.status.ports[5].port}', false],
  ['widget/fresh', 'jsonpath={.status.ports[*].port}=80', false],
  ['widget/fresh', 'jsonpath={.status.ports[?(@.name=="https")].port}=443', true],
  ['widget/fresh', 'jsonpath={.status.ports[?(@.port>100)].name}=https', true],
  ['widget/fresh', 'jsonpath={.status.example\\.com/zone}=eu', true],
  ['widget/fresh', 'jsonpath={..enabled}=true', true],
  ['deploy/api', 'condition=Available', true],
];
