import fc from 'fast-check';
import { expect, test } from 'vitest';
import { notePod } from '../../src/engine/journal/pods.js';
import { newJournal } from '../../src/judge/journal.js';
import { neverStarted, startIssue } from '../../src/judge/status/pods/containers.js';
import { pullIssue } from '../../src/judge/status/pods/pulls.js';
import { nameOf, parseAnchor } from '../../src/judge/versions/anchor.js';
import { digestOfImageId, parseImage, sameRepository } from '../../src/model/image.js';
import { PODS } from '../../src/model/pods.js';
import { judgeObjects, replay, shop } from '../support/recordings.js';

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

const containerd = (image, error) =>
  `rpc error: code = Unknown desc = failed to pull and unpack image "${image}": failed to resolve reference "${image}": ${error}`;
const crio = (image, error) => {
  const { host, path, tag } = parseImage(image);
  return `initializing source docker://${image}: reading manifest ${tag} in ${host}/${path.join('/')}: ${error}`;
};
const notFound = (image) => containerd(image, `${image}: not found`);
const refused = (image) => containerd(image, 'failed to authorize: unexpected status: 401 Unauthorized');
const timedOut = (image) => containerd(image, 'failed to do request: dial tcp 192.0.2.1:443: i/o timeout');
const otherPlatform = (image) => containerd(image, 'no match for platform in manifest: not found');
const joined =
  (...attempts) =>
  (image) =>
    `[${attempts.map((attempt) => attempt(image)).join(', ')}]`;
const mirrored = (mirror, registry) => (image) =>
  `initializing source docker://${image}: (Mirrors also failed: [mirror.example.com/api:v2: ${mirror}]): ${image}: ${registry}`;

const PULL_ERRORS = {
  'image-missing': [
    notFound,
    joined(notFound, refused),
    joined(refused, notFound),
    (image) => `Back-off pulling image "${image}": ErrImagePull: ${joined(refused, notFound)(image)}`,
    (image) => crio(image, 'manifest unknown'),
    (image) => crio(image, 'StatusCode: 404, "<html>"'),
    (image) => crio(image, `unknown: Tag ${parseImage(image).tag} was deleted or has expired`),
    (image) =>
      `unable to pull image or OCI artifact: pull image err: ${crio(image, 'manifest unknown')}; artifact err: unauthorized`,
    mirrored('unauthorized', 'manifest unknown'),
    (image) => `Error response from daemon: manifest for ${image} not found: manifest unknown: manifest unknown`,
  ],
  'image-denied': [
    refused,
    (image) => containerd(image, 'pull access denied, repository does not exist or may require authorization'),
    joined(refused, (image) => containerd(image, 'pull access denied, repository does not exist')),
    (image) => crio(image, 'requested access to the resource is denied'),
    () => 'unable to retrieve auth token: invalid username/password: unknown',
    mirrored('manifest unknown', 'unauthorized'),
  ],
  'image-wrong-platform': [
    otherPlatform,
    joined(timedOut, otherPlatform),
    () => 'no image found in manifest list for architecture "arm64", variant "v8", OS "linux"',
    () => 'no matching manifest for linux/arm64/v8 in the manifest list entries',
  ],
  'image-signature-refused': [
    (image) => `Source image rejected: Running image docker://${image} is rejected by policy.`,
    (image) => `image pull failed for ${image} because the signature validation failed: Invalid GPG signature`,
    (image) => `image verifier bindir blocked pull of ${image} with digest ${DIGEST} for reason: denied`,
  ],
  'image-pull-failing': [
    timedOut,
    joined(refused, timedOut),
    joined(notFound, (image) => containerd(image, 'x509: certificate signed by unknown authority')),
    () => '429 Too Many Requests - Server message: toomanyrequests: denied for now',
    (image) => containerd(image, 'failed to authorize: unexpected status: 503 Service Unavailable'),
    (image) => crio(image, 'StatusCode: 522, "access denied"'),
    mirrored('i/o timeout', 'unauthorized'),
    () => 'Source image rejected: reading signatures: received unexpected HTTP status: 502 Bad Gateway',
    () => `failed to prepare extraction snapshot: parent snapshot ${DIGEST} does not exist: not found`,
  ],
};

test.for(Object.entries(PULL_ERRORS))('pull errors that are %s, whatever the image is called', ([code, errors]) => {
  const word = fc.constantFrom('v2', '503', '1.0.523', 'timeout', 'denied', 'unknown', 'snapshot', 'forbidden');
  fc.assert(
    fc.property(word, word, word, (host, name, tag) => {
      const image = `${host}.example.com:503/${name}:${tag}`;
      for (const message of errors.map((error) => error(image))) {
        const issue = pullIssue({ waiting: { reason: 'ErrImagePull', message } }, image);
        expect([issue.code, issue.ends], message).toEqual([code, code === 'image-pull-failing' ? undefined : 'grace']);
      }
    }),
  );
});

test('a cause that only an event gives is named, and does not end the wait', () => {
  const waiting = { reason: 'ImagePullBackOff', message: 'Back-off pulling image "api:v2"' };
  const { code, ends } = pullIssue({ waiting }, 'api:v2', `Failed to pull image "api:v2": ${otherPlatform('api:v2')}`);
  expect([code, ends]).toEqual(['image-wrong-platform', undefined]);
});

test.for([
  ['StartError', 'exec: "/srv/start": stat /srv/start: no such file or directory: unknown', 'is missing', 'grace'],
  ['CreateContainerError', 'msg="exec: \\"./run\\": stat ./run: no such file or directory"', 'is missing', 'grace'],
  ['CreateContainerError', 'failed to generate spec: no command specified', 'is missing', 'grace'],
  ['Error', 'exec /app: no such file or directory\n', 'is missing', 'grace'],
  ['Error', 'exec container process `/app`: Exec format error\n', 'another platform', 'grace'],
  ['Error', 'standard_init_linux.go:228: exec user process caused: exec format error', 'another platform', 'grace'],
  ['StartError', 'error mounting "/data" to rootfs: stat /data: no such file or directory', 'cannot start:', undefined],
  ['CreateContainerError', 'context deadline exceeded', 'cannot start:', undefined],
  ['PostStartHookError', 'exec: "warm": executable file not found in $PATH', 'cannot start:', undefined],
])('the start error %s: %s', ([reason, message, words, ends]) => {
  if (reason === 'Error') expect(neverStarted({ reason, message })).toBe(true);
  const issue = startIssue('Container api', { reason, message });
  expect([issue.message, issue.ends]).toEqual([expect.stringContaining(words), ends]);
});

test.for(['fork/exec /plugin: exec format error', 'open /etc/api.yml: no such file or directory'])(
  'an application that ends with "%s" did start',
  (message) => expect(neverStarted({ reason: 'Error', message })).toBe(false),
);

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

test('allow-mixed-digests holds under strict too', async () => {
  const report = await replay('commit-tag-has-two-digests-strict', { 'allow-mixed-digests': true });
  expect(report).toMatchObject({ status: 'PASS', findings: [{ code: 'mixed-digests', severity: 'warning' }] });
});
