// Requests to pods, through the real API server's proxy.
import { once } from 'node:events';
import { createServer } from 'node:https';
import { expect } from 'vitest';
import { certificate } from '../support/certificates.js';
import { leadsWith, neverSays } from './checks.js';
import { allOn, answering, IDLE } from './pods.js';

const VERSION = '{"commit": "3f2a9c1"}';
const WANTS_COMMIT = 'service/api/version jsonpath={.commit}=3f2a9c1';

async function deploy(s, fields = answering(VERSION), { target, ...spec } = {}) {
  await s.apply(s.service('api', { app: 'api' }, target), s.deployment('api', s.container('api:v2', fields), spec));
}

const asking = (...args) =>
  async function play(s) {
    await deploy(s, ...args);
    s.verify();
  };

/** /cgi-bin/headers repeats what it was sent, and /folder redirects to /folder/. */
const ECHOING = {
  ...answering(''),
  script: `mkdir -p /www/cgi-bin /www/folder; echo inside >/www/folder/index.html; cd /www
printf '#!/bin/sh\\nprintf "Content-Type: text/plain\\\\r\\\\n\\\\r\\\\n"; env | grep ^HTTP_ | grep -i "key\\\\|auth" | tee /proc/1/fd/1' >cgi-bin/headers
chmod +x cgi-bin/headers; httpd -p 8080; ${IDLE}`,
};

const PAGE = `<script defer src="/app.js"></script><link href=/app.css rel=stylesheet><a href='/a?b&c'>v2</a><br />`;

/** /cgi-bin/empty is marked gzip, and /cgi-bin/latin is no UTF-8. */
const WITH_PAGES = {
  ...answering(''),
  script: String.raw`mkdir -p /www/cgi-bin; cd /www; echo ${Buffer.from(PAGE).toString('base64')} | base64 -d >index.html
cgi() { printf '#!/bin/sh\nprintf "%s\\r\\n\\r\\n%s"' "$2" "$3" >cgi-bin/$1; chmod +x cgi-bin/$1; }
cgi empty 'Content-Encoding: gzip'; cgi latin 'Content-Type: text/plain; charset=iso-8859-1' 'caf\351'
httpd -p 8080; ${IDLE}`,
};

/** busybox serves no TLS, so the pod shares the node's network, and the test answers in its place. */
async function speakingTls(s) {
  await s.apply(s.deployment('api', s.container('api:v2', { script: IDLE }), { pod: { hostNetwork: true } }));
  const [{ status }] = await s.until(allOn('v2', 1));
  const { cert, key } = certificate('server');
  const server = createServer({ cert, key }, (_, response) => response.end(VERSION));
  await once(server.unref().listen(0, status.podIP), 'listening');
  await s.apply(onPort443(s, server.address().port));
  s.verify();
}

function onPort443(s, targetPort) {
  const service = s.service('api', { app: 'api' }, targetPort);
  service.spec.ports[0].port = 443;
  return service;
}

export default {
  'every-pod-answers': {
    ends: 'PASS',
    core: true,
    inputs: { http: `${WANTS_COMMIT}\nservice/api:80/absent status=404` },
    play: asking(answering(VERSION), { replicas: 2 }),
  },
  'one-pod-of-three-is-stale': {
    ends: 'FAIL http-check-failed',
    inputs: { http: WANTS_COMMIT },
    says: ['(1 of the 3 pods that were asked)', 'HTTP 200', '0ld0ld0'],
    async play(s) {
      await deploy(s, answering(VERSION), { replicas: 3 });
      const [, { metadata }] = await s.until(allOn('v2', 3));
      await s.kubectl('exec', metadata.name, '--', 'sh', '-c', `echo '{"commit": "0ld0ld0"}' >/www/version`);
      s.verify();
    },
    check({ findings: [{ pods, message }], details }) {
      expect(pods).toHaveLength(1);
      expect(message).toContain(pods[0]);
      expect(details.api.status).toBe('FAIL');
    },
  },
  'pod-answers-rightly-later': {
    ends: 'PASS',
    inputs: { http: WANTS_COMMIT, 'fail-fast-grace': 60 },
    async play(s) {
      await deploy(s, answering('warming up'));
      const [{ metadata }] = await s.until(allOn('v2', 1));
      s.verify();
      await s.pause(8);
      await s.kubectl('exec', metadata.name, '--', 'sh', '-c', `echo '${VERSION}' >/www/version`);
    },
  },
  'proxy-cannot-reach-the-pod': {
    ends: 'TIMEOUT http-check-failed',
    // The proxy's own answer is a 503 too.
    inputs: { http: 'service/api/ status=503', 'fail-fast-grace': 1 },
    says: ['proxy cannot reach the pod', 'connection refused'],
    async play(s) {
      await deploy(s, answering(VERSION), { target: 9999 });
      await s.until(allOn('v2', 1));
      s.verify();
    },
  },
  'pod-proxy-is-forbidden': {
    ends: 'ERROR access-denied',
    inputs: { http: 'service/api/ status=403' },
    says: ['resources: [pods/proxy]'],
    async play(s) {
      await deploy(s);
      s.verify({ kubeconfig: await s.accountFrom('docs/role.yaml') });
    },
  },
  'service-line-alone-names-no-service': {
    ends: 'TIMEOUT http-check-failed',
    inputs: { manifest: '', anchor: '', http: 'service/apii/version\nservice/api:8080/version', timeout: 5 },
    says: ['Did you mean', 'has only port 80'],
    play: asking(),
  },
  'pod-speaks-tls': { ends: 'PASS', inputs: { http: WANTS_COMMIT }, play: speakingTls },
  'tls-ends-before-the-pod': {
    ends: 'PASS',
    inputs: { http: WANTS_COMMIT },
    async play(s) {
      await s.apply(onPort443(s, 'http'), s.deployment('api', s.container('api:v2', answering(VERSION))));
      s.verify();
    },
  },
  'pod-redirects-within-itself': {
    ends: 'PASS',
    inputs: { http: 'service/api/folder contains=inside\nservice/api/folder status=302' },
    play: asking(ECHOING),
  },
  'proxy-rewrites-the-page': {
    ends: 'PASS',
    inputs: {
      http: [
        `service/api/ contains='src="/app.js"' contains='<script defer src="/app.js">'`,
        `service/api/index.html contains="<link href=/app.css rel=stylesheet>" contains="href='/a?b&c'>v2</a><br />"`,
        'service/api/cgi-bin/empty',
        'service/api/cgi-bin/latin contains=café',
      ].join('\n'),
    },
    play: asking(WITH_PAGES),
  },
  'page-links-another-script': {
    ends: 'FAIL http-check-failed',
    inputs: { http: `service/api/?token=never-to-be-seen contains='src="/app"'`, 'fail-fast-grace': 1 },
    says: ['?token=***', String.raw`src=\"/app.js\"`],
    play: asking(WITH_PAGES),
  },
  'asked-service-has-no-pods': {
    ends: 'TIMEOUT http-check-failed',
    inputs: { http: 'service/billing/', timeout: 5 },
    says: ['wants app=billing, which no pod has'],
    async play(s) {
      await s.apply(s.service('billing', { app: 'billing' }));
      await s.settle(s.deployment('api', 'api:v2'));
      s.verify();
    },
    check: neverSays(/app=api/),
  },
  'old-pod-answers-until-the-deploy-comes': {
    ends: 'PASS',
    inputs: { manifest: '', anchor: '', http: WANTS_COMMIT, 'fail-fast-grace': 1 },
    async play(s) {
      // The image stays, so only the rendered files tell the two apart.
      const [before, after] = ['{"commit": "0ld0ld0"}', VERSION].map((text) =>
        s.deployment('api', s.container('api:v2', answering(text))),
      );
      await s.apply(s.service('api', { app: 'api' }));
      await s.settle(before);
      s.verify({ rendered: JSON.stringify({ ...after, metadata: { ...after.metadata, namespace: s.namespace } }) });
      await s.pause(10);
      await s.apply(after);
    },
  },
  'pod-repeats-its-headers': {
    ends: 'FAIL http-check-failed',
    inputs: {
      http: 'service/api/cgi-bin/headers contains=nothing',
      'http-headers': 'X-Api-Key: never-to-be-seen-1\nAuthorization: Bearer never-to-be-seen-2',
    },
    says: ['HTTP_X_API_KEY=***'],
    play: asking(ECHOING),
    check(report) {
      leadsWith({ log: { lines: expect.arrayContaining(['HTTP_X_API_KEY=***']) } })(report);
      neverSays(/AUTHORIZATION/)(report);
    },
  },
};
