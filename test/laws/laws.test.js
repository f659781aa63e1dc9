// The laws of docs/how-it-decides.md, through the whole engine, on a seeded sample of generated histories.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { HISTORIES, image, isOfImage } from './histories.js';
import { settled } from './objects.js';
import { HTTP_LINE, judged, liveAndReplayed } from './play.js';

const MORE = fc.record(
  {
    strict: fc.constant(true),
    http: fc.constant(HTTP_LINE),
    ignore: fc.constantFrom('template-differs', 'rolled-back'),
  },
  { requiredKeys: [] },
);

/** Another build may lack the newest inputs. */
const isKnown = (given) => !process.env.ENGINE || !['run', 'tag'].includes(given);

function histories(isWanted = () => true, more = MORE) {
  const known = HISTORIES.filter(({ given }) => isKnown(given));
  return fc
    .tuple(fc.constantFrom(...known.filter(isWanted)), more, fc.boolean())
    .map(([history, inputs, isUndoneByCommand]) => ({ ...history, more: inputs, isUndoneByCommand }));
}

const holds = (arbitrary, law) => () => fc.assert(fc.asyncProperty(arbitrary, law), { endOnFailure: true });
const why = ({ status, duration_seconds, findings }) =>
  `${status} after ${duration_seconds}s: ${findings.map(({ code, message }) => `${code}: ${message}`).join('\n')}`;

/** Files that differ only in a setting cannot show that it is yet to come, unless the difference may block. */
const isOnlyWarned = ({ given, change, more }) =>
  given === 'rendered' && !isOfImage(change) && (!more.strict || more.ignore === 'template-differs');

test(
  'a healthy deploy passes, and one that crashes fails with its cause',
  holds(
    histories(({ story }) => /^(healthy|old pod lingers|crashes)$/.test(story)),
    async (history) => {
      const report = await judged(history);
      const right = history.story === 'crashes' ? ['FAIL', 'container-crashing'] : ['PASS'];
      expect([report.status, report.codes[0]].slice(0, right.length), why(report)).toEqual(right);
    },
  ),
);

test(
  '1. while the deploy is awaited, no trouble of the workload ends the wait',
  holds(
    histories(
      ({ story, given }) =>
        /late$|repairs|never/.test(story) && !/undone/.test(story) && !(given === 'run' && /never/.test(story)),
    ),
    async (history) => {
      // An ignored difference is none, and the deploy then counts as there.
      fc.pre(!(isOnlyWarned(history) && history.more.ignore === 'template-differs'));
      const report = await judged(history);
      const mayPass =
        !history.story.startsWith('never') ||
        (isOnlyWarned(history) && history.story === 'never comes' && !history.more.http);
      expect(report.status, why(report)).toBe(mayPass ? 'PASS' : 'TIMEOUT');
    },
  ),
);

test(
  '2. a failing deploy that is undone never passes in silence, and says why it failed',
  holds(
    histories(({ story }) => story.includes('undone')),
    async (history) => {
      // The run is over before such a deploy begins.
      fc.pre(!(history.story.endsWith('late') && isOnlyWarned(history)));
      const blocks = history.given !== 'since';
      fc.pre(blocks || history.more.ignore !== 'rolled-back');
      const report = await judged(history);
      const rollback = report.findings.find(({ code }) => code === 'rolled-back');
      expect(rollback?.message, why(report)).toContain('exit code 1');
      if (blocks || history.more.strict)
        expect([report.status, rollback.severity], why(report)).toEqual(['FAIL', 'error']);
    },
  ),
);

test(
  '3. no PASS while a pod runs another version, or is older than since',
  holds(
    histories(({ given, change, story }) =>
      given === 'run' ? /healthy|lingers/.test(story) : given !== 'rendered' || isOfImage(change),
    ),
    async (history) => {
      const report = await judged(history);
      const isOutdated = ({ id, build, state }) =>
        state !== 'gone' && (history.given === 'since' ? id === 'p0' : build === 'old');
      if (report.status === 'PASS') expect(report.pods.filter(isOutdated), why(report)).toEqual([]);
    },
  ),
);

test(
  '4. a workload that blocks in its namespace alone also blocks beside other namespaces',
  holds(
    fc.tuple(
      histories(({ given, story }) => /manifest|images|since/.test(given) && /never|crashes|held/.test(story)),
      fc.constantFrom(undefined, 'mirror.example.com'),
      fc.constantFrom('Deployment', 'Job'),
      fc.boolean(),
    ),
    async ([given, host, kind, hasOldJob]) => {
      const history = { ...given, host, ...(hasOldJob && { story: 'healthy', change: 'tag' }) };
      // The Job is all that runs its repository here.
      const own = (time) => (hasOldJob ? settled('Job', 'shop', 'migrate', image('tools:v1'), time) : []);
      const expected = {
        manifest: { manifest: 'api=v2, tools=v2' },
        images: { images: `${image('api:v2')},${image('tools:v2')}` },
      };
      history.more = { ...history.more, ...(hasOldJob && expected[history.given]) };
      const alone = await judged(history, own);
      fc.pre(alone.findings.some(({ object, severity }) => object && severity === 'error'));
      const neighbours = (time) => [
        ...own(time),
        ...settled(kind, 'other', 'api', image('api:v2'), time + 7_200_000),
        ...settled(kind, 'other', 'tools', image('tools:v2'), time + 7_200_000),
      ];
      const beside = await judged({ ...history, more: { ...history.more, namespace: 'shop,other' } }, neighbours);
      expect(beside.status, why(beside)).not.toBe('PASS');
    },
  ),
);

test(
  '5. two ways to say the same thing give the same verdict',
  holds(
    fc.tuple(
      histories(({ given }) => given !== 'tag'),
      fc.constantFrom('Deployment', 'StatefulSet', 'DaemonSet'),
    ),
    async ([history, kind]) => {
      const database = (time) => settled(kind, 'shop', 'db', image('db:v1'), time);
      const listed = history.given === 'images' && { images: `${image('api:v2')},${image('db:v2')}` };
      const [bare, typed] = await Promise.all(
        ['api', `${history.kind}/api`].map((workloads) =>
          judged({ ...history, more: { ...history.more, ...listed, workloads } }, database),
        ),
      );
      expect([typed.status, typed.codes], why(typed)).toEqual([bare.status, bare.codes]);
      if (history.given !== 'manifest' || history.change !== 'tag') return;
      const [one, ...others] = await Promise.all(
        ['manifest', 'images', 'rendered', 'tag'].filter(isKnown).map((given) => judged({ ...history, given })),
      );
      for (const other of others) expect(other.status, why(other)).toBe(one.status);
    },
  ),
);

describe.concurrent("6. a replay gives the live run's verdict", () => {
  const sample = fc.sample(
    histories(({ story }) => !story.startsWith('never'), fc.record({ strict: fc.boolean() })),
    24,
  );

  test.for(sample)('$given: $kind, $change, $story', async (history, context) => {
    const { live, replayed } = await liveAndReplayed(context, history);
    const gist = ({ status, findings: [first] }) => [status, status === 'PASS' || first.code];
    expect(live.status, why(live)).not.toBe('ERROR');
    expect(gist(replayed), why(replayed)).toEqual(gist(live));
  });
});
