// The laws on what a deploy command applied, through the whole engine, on a seeded sample of generated deploys.

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { writersResource } from '../../src/judge/integrations/helm/writers.js';
import { KINDS } from '../../src/judge/status/kinds/index.js';
import { ReceiptReader } from '../../src/receipts/reader.js';
import { callsOf } from '../../src/receipts/words.js';
import { image, LONG_AGO } from './histories.js';
import { stamp, templateOf } from './objects.js';
import { played, pod, timeAt, workload } from './timeline.js';

const HELM_BLOCK = 'Release "shop" has been upgraded.\nNAME: shop\nNAMESPACE: shop\nSTATUS: deployed\nREVISION: 2\n';
const kubectlOutput = (changed) =>
  ['api', 'web'].map((name) => `deployment.apps/${name} ${changed.includes(name) ? 'configured' : 'unchanged'}\n`);

/** Each deploys api and web. `prints` is given the names of those that change. */
const TOOLS = {
  kubectl: { script: 'kubectl -n shop apply -k .', prints: kubectlOutput, isComplete: true },
  restart: {
    script: 'kubectl -n shop apply -k . && kubectl -n shop rollout restart deploy/web',
    prints: (changed) => [...kubectlOutput(changed), 'deployment.apps/web restarted\n'],
    restarts: 'web',
    isComplete: true,
  },
  helm: { script: 'helm upgrade shop ./chart -n shop', prints: () => [HELM_BLOCK], release: 'shop', isComplete: true },
  script: { script: './deploy.sh', prints: kubectlOutput },
};

/** It comes after the other workloads have started, so that they are no excuse for it. */
const LATEST_CRASH = {
  lastState: { terminated: { exitCode: 1, startedAt: stamp(timeAt(4)), finishedAt: stamp(timeAt(4)) } },
};

/** A Deployment at the last of `steps`, each of which is [tag, the second at which it was written, its pod's state]. */
function deployment(name, steps, { release, manager = release ? 'helm' : 'kubectl-client-side-apply' }) {
  const revisions = steps.map(([tag, at]) => ({
    template: templateOf(name, { image: image(`${name}:${tag}`), restartedAt: String(at) }),
    created: timeAt(at),
  }));
  const [, writtenAt, state] = steps.at(-1);
  const [first, ...rest] = workload(
    revisions,
    [pod(revisions.at(-1), state, writtenAt, state === 'crashing' ? LATEST_CRASH : {})],
    { name },
  );
  const annotations = release && { 'meta.helm.sh/release-name': release, 'meta.helm.sh/release-namespace': 'shop' };
  const managedFields = [{ manager, time: stamp(timeAt(writtenAt)), fieldsV1: { 'f:spec': { 'f:template': {} } } }];
  return [{ ...first, metadata: { ...first.metadata, annotations, managedFields } }, ...rest];
}

const V1 = ['v1', LONG_AGO, 'ready'];

/** What the neighbour, billing, has been through at the start, during the command, and after it. */
const NEIGHBOURS = {
  healthy: [[V1], [V1], [V1]],
  broken: Array(3).fill([['v1', LONG_AGO, 'crashing']]),
  'upgraded and crashing': [[V1], ...Array(2).fill([V1, ['v2', 1, 'crashing']])],
  'upgraded and never Ready': [[V1], ...Array(2).fill([V1, ['v2', 1, 'starting']])],
  'installed and crashing': [undefined, ...Array(2).fill([['v1', 1, 'crashing']])],
  'installed, crashing and removed': [undefined, [['v1', 1, 'crashing']], undefined],
  deleted: [[V1], undefined, undefined],
};

const DEPLOYS = fc.record({
  tool: fc.constantFrom(...Object.keys(TOOLS)),
  changed: fc.constantFrom(['api'], ['api', 'web'], []),
  state: fc.constantFrom('ready', 'crashing'),
  neighbour: fc.constantFrom('healthy', 'broken'),
  theirRelease: fc.constantFrom(undefined, 'billing'),
});

/** `state` is that of api's pod after the deploy. A repeat finds the cluster as the first try left it. */
function verdictOn(
  { tool, changed, state, neighbour, theirRelease },
  { isRepeat, edit = (each) => each, engine } = {},
) {
  const { script, prints, release, restarts } = TOOLS[tool];
  const changes = isRepeat ? [] : changed;
  const ours = (isAfter) =>
    ['api', 'web'].flatMap((name) => {
      const own = name === 'api' ? state : 'ready';
      const steps = changed.includes(name) ? [V1, ['v2', isRepeat ? -300 : 1, own]] : [['v1', LONG_AGO, own]];
      const known = isAfter || !changes.includes(name) ? steps : [V1];
      const isRestarted = isAfter && name === restarts;
      return deployment(name, isRestarted ? [...known, [known.at(-1)[0], 1.5, own]] : known, { release });
    });
  const states = NEIGHBOURS[neighbour].map((steps, index) => [
    ...ours(index > 0),
    ...(steps ? deployment('billing', steps, { release: theirRelease }) : []),
  ]);
  const command = edit({ script, output: prints(changes) });
  const { resource } = KINDS[0];
  const writers = { type: 'list', resource: writersResource(resource), namespace: 'shop', name: 'billing' };
  const billing = states[2].filter(({ metadata }) => metadata.name === 'billing');
  return played(
    { 0: states[0], 2: states[1], 3: states[2] },
    { commandEndsAt: 4, receipts: command && receiptsOf(command), answers: [[writers, billing]], engine },
  );
}

function receiptsOf({ script, output }) {
  const reader = new ReceiptReader(callsOf({ script }, {}));
  for (const line of output) reader.note(Buffer.from(line), 'stdout');
  return { ...reader.finish(0), contextNamespace: 'shop' };
}

const holds = (arbitrary, law) => () =>
  fc.assert(fc.asyncProperty(arbitrary, law), { endOnFailure: true, numRuns: fc.readConfigureGlobal().numRuns / 5 });
const why = ({ findings }) => findings.map(({ code, message }) => `${code}: ${message}`).join('\n');

test(
  'running the same kubectl or Helm deploy again gives the same verdict',
  holds(DEPLOYS, async (deploy) => {
    const right = deploy.state === 'ready' ? 'PASS' : 'FAIL';
    for (const isRepeat of [false, true]) {
      const report = await verdictOn(deploy, { isRepeat });
      expect(report.status, why(report)).toBe(right);
    }
  }),
);

test(
  "someone else's kubectl or Helm deploy never fails mine, and I am not told to undo it",
  holds(
    fc.tuple(
      DEPLOYS.filter(({ tool }) => TOOLS[tool].isComplete),
      fc.constantFrom(...Object.keys(NEIGHBOURS)),
    ),
    async ([deploy, neighbour]) => {
      const report = await verdictOn({ ...deploy, neighbour });
      expect(report.status === 'PASS', why(report)).toBe(deploy.state === 'ready');
      const theirs = report.findings.filter(({ object }) => object?.name === 'billing');
      for (const each of theirs) expect(each).toMatchObject({ code: 'others-broken', severity: 'warning' });
      expect(JSON.stringify(theirs)).not.toMatch(/rollback|rollout undo/);
    },
  ),
);

const HIDINGS = {
  all: ({ script }) => ({ script: `(${script}) >/dev/null`, output: [] }),
  'all but a harmless call': ({ script }) => ({
    script: `kubectl -n shop apply -f web.yaml; kubectl -n shop apply -o name -f rest.yaml; (${script}) >/dev/null`,
    output: ['deployment.apps/web unchanged\n'],
  }),
};

// A recording without receipts is judged as before they were read. `RELEASED=path/to/dist/index.js` asks that build itself.
test(
  "hiding the command's output never gives a milder verdict than the last release gave",
  holds(
    fc.tuple(
      DEPLOYS,
      fc.constantFrom(...Object.keys(NEIGHBOURS)),
      fc.constantFrom(...Object.keys(HIDINGS)),
      fc.boolean(),
    ),
    async ([mine, neighbour, hiding, isRepeat]) => {
      const deploy = { ...mine, neighbour };
      const released = await verdictOn(deploy, { isRepeat, edit: () => undefined, engine: process.env.RELEASED });
      const hidden = await verdictOn(deploy, { isRepeat, edit: HIDINGS[hiding] });
      fc.pre(released.status !== 'PASS');
      expect(hidden.status, why(released)).not.toBe('PASS');
    },
  ),
);

test.for(['kubectl', 'helm'])('a repeated %s deploy is judged as soon as its command has ended', async (tool) => {
  const report = await verdictOn({ tool, changed: [], state: 'ready', neighbour: 'broken' });
  expect([report.status, report.duration_seconds]).toEqual(['PASS', 4]);
});
