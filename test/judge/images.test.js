import fc from 'fast-check';
import { expect, test } from 'vitest';
import { notePod } from '../../src/engine/journal/pods.js';
import { newJournal } from '../../src/judge/journal.js';
import { pullIssue } from '../../src/judge/pods/pulls.js';
import { nameOf, parseAnchor } from '../../src/judge/selection/anchor.js';
import { digestOfImageId, parseImage, sameRepository } from '../../src/model/image.js';
import { PODS } from '../../src/model/pods.js';
import { judgeObjects, shop } from '../support/recordings.js';

const DIGEST = `sha256:${'a'.repeat(64)}`;

test('a reference parses into the parts that it was made of', () => {
  const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined });
  const parts = fc.record({
    host: optional(fc.constantFrom('localhost', 'localhost:5000', 'registry.example.com', '[::1]:5000')),
    path: fc.array(fc.stringMatching(/^[a-z0-9][a-z0-9_-]{0,7}$/), { minLength: 1, maxLength: 4 }),
    tag: optional(fc.stringMatching(/^\w[\w.-]{0,20}$/)),
    digest: optional(fc.constant(DIGEST)),
  });
  fc.assert(
    fc.property(parts, ({ host, path, tag, digest }) => {
      const reference = [host ?? [], path].flat().join('/') + (tag ? `:${tag}` : '') + (digest ? `@${digest}` : '');
      expect(parseImage(reference)).toEqual({ host, path, digest, tag: tag ?? (digest ? undefined : 'latest') });
    }),
  );
});

test.for([
  ['my-app', 'api/server'],
  ['/my-app/', 'api/server'],
  ['org//my-app', 'api/server'],
  ['registry.example.com:5000/org/my-app', 'api/server'],
  ['https://mirror.example.com/org/my-app/', 'api/server'],
  ['registry.example.com:5000', 'org/my-app/api/server'],
  ['app', 'server'],
  ['', 'server'],
])('the anchor "%s" names the image %s', ([anchor, name]) => {
  const image = parseImage(`registry.example.com:5000/org/my-app/api/server:v2@${DIGEST}`);
  expect(nameOf(image, parseAnchor(anchor)).name).toBe(name);
});

test.for([
  ['redis', 'docker.io/library/redis', true],
  ['redis', 'mirror.example.com/hub/library/redis', true],
  ['registry.example.com/acme/api', 'mirror.example.com/acme/api', true],
  ['registry.example.com/acme/api', 'registry.example.com/other/api', false],
  ['registry.example.com/acme/api', 'registry.example.com/fork/acme/api', false],
])('%s and %s are one repository: %s', ([wanted, running, same]) => {
  expect(sameRepository(parseImage(wanted), parseImage(running))).toBe(same);
});

test.for([
  [`docker-pullable://acme/api@${DIGEST}`, DIGEST],
  [`registry.example.com/acme/api@${DIGEST}`, DIGEST],
  [DIGEST, undefined],
  ['', undefined],
])('the imageID "%s" gives %s', ([imageID, digest]) => {
  expect(digestOfImageId(imageID)).toBe(digest);
});

test.for([
  ['2', 'the "v" prefix'],
  ['V2', 'letter case'],
])('%s is not v2, and the finding says why', async ([version, hint]) => {
  const { status, findings } = await judgeObjects(shop().items, { manifest: `api=${version}` });
  expect([status, findings[0].message]).toEqual(['FAIL', expect.stringContaining(hint)]);
});

test.for([
  ['manifest unknown: manifest unknown', 'image-missing'],
  ['failed to resolve reference "acme/timeout-service:v2": acme/timeout-service:v2: not found', 'image-missing'],
  ['pull access denied, repository does not exist or may require authorization', 'image-denied'],
  ['failed to authorize: unexpected status: 401 Unauthorized', 'image-denied'],
  ['429 Too Many Requests - Server message: toomanyrequests: denied for now', 'image-pull-failing'],
  ['failed to authorize: unexpected status: 503 Service Unavailable', 'image-pull-failing'],
  ['dial tcp: i/o timeout', 'image-pull-failing'],
])('the pull error "%s" is %s', ([message, code]) => {
  const issue = pullIssue({ waiting: { reason: 'ErrImagePull', message } }, 'acme/timeout-service:v2');
  expect([issue.code, issue.ends]).toEqual([code, code === 'image-pull-failing' ? undefined : 'grace']);
});

test("an older kubelet's back-off keeps the cause that came before it, and has none by itself", () => {
  const waitingIn = (waiting) =>
    PODS.trim({ status: { containerStatuses: [{ name: 'api', image: 'api:v2', state: { waiting } }] } });
  const failed = waitingIn({ reason: 'ErrImagePull', message: 'manifest unknown' });
  const backOff = waitingIn({ reason: 'ImagePullBackOff', message: 'Back-off pulling image "api:v2"' });
  const journal = newJournal();
  const endsOf = ({ uid, status }) =>
    pullIssue(status.containers[0], 'api:v2', undefined, journal.pods.get(uid)?.pullErrors.api).ends;
  expect(endsOf(backOff)).toBeUndefined();
  notePod(journal, failed, backOff);
  notePod(journal, backOff, backOff);
  expect(endsOf(backOff)).toBe('grace');
});
