import { expect, test } from 'vitest';
import { fakeApi } from '../support/fake-api.js';
import { judgeObjects, replay, shop } from '../support/recordings.js';

/** What the log says before the wait is over. */
async function logOf(run) {
  const events = [];
  await run({ onProgress: (event) => events.push(event) });
  const early = events.filter(({ type }) => type === 'notice' || type === 'finding');
  return early.map(({ message }) => message).join('\n');
}

/** What it says at the first look, after which the run is cancelled. */
function firstLookAt(api, inputs, jobAge) {
  const cancel = new AbortController();
  return logOf((hooks) =>
    api.verify(inputs, {
      jobAge,
      signal: cancel.signal,
      onProgress(event) {
        hooks.onProgress(event);
        if (event.type === 'component') setImmediate(() => cancel.abort());
      },
    }),
  );
}

test.for([
  ['absent-namespace', {}, /^Namespace nowhere does not exist\.$/m],
  ['bare-tag-in-images', {}, 'bare tag, not an image'],
  ['deployment-rolled-back-before', {}, 'rolled back before this run'],
  ['rendered-without-a-namespace-flag', {}, 'render them with -n'],
])('%s with %j is told during the wait', async ([name, inputs, words]) => {
  expect(await logOf((hooks) => replay(name, inputs, hooks))).toMatch(words);
});

test.for([
  ['search=v2', true],
  ['api=v3', false],
])('with %s, that namespace is not set is told: %s', async ([manifest, isTold], context) => {
  const api = await fakeApi(context);
  const log = await firstLookAt(api, { manifest, namespace: '' });
  expect(log.includes('namespace is not set, so this run looks in')).toBe(isTold);
});

test.for([
  [1000, true],
  [1e12, false],
  [undefined, false],
])('in a job that is %s ms old, that nothing has changed is told: %s', async ([jobAge, isTold], context) => {
  const api = await fakeApi(context);
  const log = await firstLookAt(api, { manifest: 'api=v3' }, jobAge);
  expect(log.includes('Nothing here has changed since this job began')).toBe(isTold);
});

test('only the first of many missing images get a near miss', async () => {
  const images = Array.from({ length: 30 }, (_, index) => `r.test/mirror-${index}/api:v2`);
  const { findings } = await judgeObjects(shop().items, { manifest: '', images });
  expect(findings.filter(({ code }) => code === 'component-missing')).toHaveLength(30);
  expect(findings.filter(({ message }) => message.includes('Did you mean'))).toHaveLength(20);
});
