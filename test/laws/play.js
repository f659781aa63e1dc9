// Runs the whole engine on a generated history: as a recording, which costs no time, or live against a mock server.
import { setTimeout as sleep } from 'node:timers/promises';
import { ENDED, STARTED, WRAPS_COMMAND } from '../../src/engine/command/news.js';
import { KINDS } from '../../src/judge/status/kinds/index.js';
import { CONTROLLER_REVISIONS } from '../../src/judge/status/kinds/revisions.js';
import { ENDPOINT_SLICES, HTTP_ROUTES, INGRESSES, SERVICES } from '../../src/model/network.js';
import { keyOfRead } from '../../src/model/reads.js';
import { isOfType } from '../../src/model/resource.js';
import { EVENTS } from '../../src/model/surroundings.js';
import { trimTemplate } from '../../src/model/template/template.js';
import { camelCase } from '../../src/options/table.js';
import { verifyWith } from '../../src/verify.js';
import { fakeApi } from '../support/fake-api.js';
import { scratch, scratchFile } from '../support/programs.js';
import { framesOf, inputsOf, LONG_AGO, templatesOf } from './histories.js';

export const HTTP_LINE = 'service/api/ contains=new';
const EPOCH = Date.parse('2026-01-01T12:00:00Z');
const timeAt = (seconds) => EPOCH + seconds * 1000;
const RESOURCES = [
  ...new Set(KINDS.flatMap(({ resource, needs = [] }) => [resource, ...needs])),
  EVENTS,
  SERVICES,
  ENDPOINT_SLICES,
  INGRESSES,
  HTTP_ROUTES,
];

/** `ENGINE=path/to/dist/index.js` holds another build to the laws. */
export async function verify(inputs, engine = process.env.ENGINE) {
  if (!engine) return verifyWith(() => inputs);
  const options = Object.fromEntries(Object.entries(inputs).map(([name, value]) => [camelCase(name), value]));
  return (await import(engine)).verify(options);
}

function recordingOf(history, bystanders) {
  const { frames, commandEndsAt } = framesOf(history, timeAt);
  const namespaces = [...new Set(['shop', ...bystanders.map(({ metadata }) => metadata.namespace)])];
  const feeds = namespaces.flatMap((namespace) => RESOURCES.map((resource) => ({ namespace, resource })));
  const keyOf = ({ namespace, resource }) => `${namespace}/${resource.id}`;
  const entry = (seconds, more) => ({ at: Math.max(1, seconds * 1000), now: timeAt(Math.max(0, seconds)), ...more });
  const trimmed = (objects, { namespace, resource }) =>
    objects
      .filter((raw) => isOfType(raw, resource) && raw.metadata.namespace === namespace)
      .map((raw) => resource.trim(raw));
  const listsOf = ({ objects }, followed) =>
    followed.map((feed) => ({ feed: keyOf(feed), type: 'list', objects: trimmed([...objects, ...bystanders], feed) }));
  const last = frames.at(-1);
  const answers = last.pods.map(({ id, build }) => ({
    read: `http shop/api/${id}:8080 ${HTTP_LINE}`,
    answer:
      build === 'new' ? { status: 200 } : { status: 200, failure: { stage: 'content', why: 'the body lacks "new"' } },
  }));
  const revisions = { type: 'list', resource: CONTROLLER_REVISIONS, namespace: 'shop' };
  const command = history.given === 'run' && [
    entry(0, { read: WRAPS_COMMAND, answer: true }),
    entry(0.1, { changes: [{ feed: STARTED, type: 'answer', answer: true }] }),
    entry(commandEndsAt, { changes: [{ feed: ENDED, type: 'answer', answer: { exitCode: 0 } }] }),
  ];
  const entries = [
    entry(0, { feeds: feeds.map(keyOf) }),
    entry(0, {
      read: `rendered ${history.kind}/shop/api`,
      answer: trimTemplate(templatesOf(history.change, history.host).at(-1)).fields,
    }),
    ...answers.map((each) => entry(0, each)),
    entry(0, { read: keyOfRead(revisions), answer: trimmed(last.objects, revisions) }),
    entry(0, {
      changes: listsOf(
        frames.findLast(({ seconds }) => seconds <= 0),
        feeds,
      ),
    }),
    ...frames
      .filter(({ seconds }) => seconds > 0)
      .map((frame) =>
        entry(frame.seconds, {
          changes: listsOf(
            frame,
            feeds.filter((feed) => trimmed(frame.objects, feed).length),
          ),
        }),
      ),
    ...(command || []),
    entry(120),
  ].sort((a, b) => a.at - b.at);
  const target = { context: 'test', server: '', namespaces: ['shop'] };
  const header = { format: 'kube-rollcall-recording', version: command ? 2 : 1, target };
  return { frames, text: [header, ...entries].map((line) => JSON.stringify(line)).join('\n') };
}

/** The report, and the history's pods at the moment of the verdict. `bystanders` makes further objects from a time long ago. */
export async function judged(history, bystanders = () => []) {
  const { frames, text } = recordingOf(history, bystanders(timeAt(LONG_AGO)));
  const report = await verify({ ...inputsOf(history), replay: scratchFile(text) });
  const { pods } = frames.findLast(({ seconds }) => seconds <= report.duration_seconds);
  return { ...report, pods, codes: report.findings.map(({ code }) => code) };
}

const SECOND = 100;

/** The report of a live run, at ten times the speed, and that of its replay. */
export async function liveAndReplayed(context, history) {
  const began = Date.now();
  const { frames, commandEndsAt } = framesOf(history, (seconds) => began + seconds * (seconds < 0 ? 1000 : SECOND));
  const items = [...frames.findLast(({ seconds }) => seconds <= 0).objects];
  const api = await fakeApi(context, { objects: { items }, log: 'last words\n' });
  const play = async () => {
    let before = 0;
    for (const { seconds, objects } of frames.filter((frame) => frame.seconds > 0)) {
      await sleep((seconds - before) * SECOND);
      before = seconds;
      items.splice(0, items.length, ...objects);
      for (const each of objects) api.change(each, () => {});
    }
  };
  const record = scratch()('recording.jsonl');
  const inputs = { ...inputsOf(history), timeout: 4, 'fail-fast-grace': 0.4 };
  let playing;
  const start = () => {
    playing = play();
    return sleep(Math.max(0, commandEndsAt) * SECOND);
  };
  if (!inputs.run) void start();
  const live = await verifyWith(() => ({
    ...inputs,
    run: inputs.run && start,
    kubeconfig: api.inputs.kubeconfig,
    record,
  }));
  await playing;
  return { live, replayed: await verify({ ...inputs, replay: record }) };
}
