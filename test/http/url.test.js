import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer as createTcpServer } from 'node:net';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync, zstdCompressSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { verifyWith } from '../../src/verify.js';
import { certificate } from '../support/certificates.js';
import { fakeApi } from '../support/fake-api.js';
import { runCli, scratch } from '../support/programs.js';
import { expectValidReport } from '../support/schema.js';
import { listen, serve } from '../support/server.js';

const SECRET = 'never/to-be-seen';
const HEADERS = { 'http-headers': `Authorization: Bearer ${SECRET}\nX-Tenant: acme-corp` };

const ask = (http, inputs) => verifyWith(() => ({ http, 'dry-run': true, ...inputs }));
const saying =
  (body, status = 200, headers = {}) =>
  (_, response) =>
    response.writeHead(status, headers).end(body);
const encoded = (body, encoding) => saying(body, 200, { 'content-encoding': encoding });
const typed = (body, type) => saying(body, 200, { 'content-type': type });

async function messageOf(asking) {
  const report = await asking;
  expectValidReport(report);
  expect([report.status, report.findings[0].code]).toEqual([
    expect.stringMatching(/FAIL|TIMEOUT/),
    'http-check-failed',
  ]);
  return report.findings[0].message;
}

describe.concurrent('a URL', () => {
  test('is asked three times, each on a new connection, with no kubeconfig', async (context) => {
    const sockets = new Set();
    const { url } = await serve(context, (request, response) => {
      sockets.add(request.socket);
      response.end('ok');
    });
    const { code, report } = await runCli({ http: url });
    expect([code, report.status, sockets.size]).toEqual([0, 'PASS', 3]);
  });

  test.for([
    ['', saying('', 204)],
    ['status=401', saying('', 401)],
    ['status=3xx', saying('', 302, { location: '/elsewhere' })],
    ['status=200,404', saying('', 404)],
    ['contains="build 42" contains=ok', saying('ok, build 42')],
    ['contains="version":"v2"', saying('{"version":"v2"}')],
    ['jsonpath={.builds[?(@.name == "api")].id}=42', saying('{"builds": [{"name": "api", "id": 42}]}')],
    ['jsonpath={.state}="all good" jsonpath={.since}', saying('\ufeff{"state": "all good", "since": 0}')],
    ['contains=zipped', saying(gzipSync('zipped'), 200, { 'content-encoding': 'gzip' })],
    ['', encoded('', 'gzip')],
    ['', encoded(gzipSync('cut short').subarray(0, 12), 'gzip')],
    ['contains=v2', encoded(gzipSync('v2'), 'X-GZIP')],
    ['contains=v2', encoded(gzipSync(`v2 ${randomBytes(2 ** 21).toString('hex')}`), 'gzip')],
    ['contains=v2', encoded(deflateSync('v2'), 'deflate')],
    ['contains=v2', encoded(deflateRawSync('v2'), 'deflate')],
    ['contains=v2', encoded(zstdCompressSync('v2'), 'zstd')],
    ['contains=v2', encoded(brotliCompressSync(gzipSync('v2')), 'gzip, br')],
    ['contains=v2', encoded('v2', 'UTF-8')],
    ['contains=Grüße', typed(Buffer.from('Grüße!', 'latin1'), 'text/plain; charset=ISO-8859-1')],
    ['contains=café', typed(Buffer.from('café', 'latin1'), 'text/plain; charset=ISO-8859-1')],
    ['contains=Grüße', typed('Grüße', 'text/plain; charset=ISO-8859-1')],
    ['contains=Grüße', typed(Buffer.from('<meta charset="windows-1252">Grüße', 'latin1'), 'text/html')],
    ['contains=v2', typed(Buffer.from('v2', 'utf16le'), 'text/plain; charset=utf-16')],
    ['jsonpath={.v}=2', saying(Buffer.from('\ufeff{"v": 2}', 'utf16le'))],
    ['jsonpath={.v}=1.10', saying('{"v": 1.10}')],
  ])('holds with %s (%#)', async ([tests, handle], context) => {
    const { url } = await serve(context, handle);
    expect((await ask(`${url} ${tests}`)).status).toBe('PASS');
  });

  test.for([
    ['', saying('no backend', 502), /status is wrong \(wanted 2xx\).*HTTP 502, and starts "no backend"/],
    ['status=401', saying(''), /wanted 401.*HTTP 200, with no body/],
    ['contains=v2', saying('v1'), /content is wrong \(the body lacks "v2"\).*starts "v1"/],
    ['jsonpath={.v}=2', saying('{"v": 1}'), /the value is "1", not "2"/],
    ['jsonpath={.v}=1.1', saying('{"v": 1.10}'), /the value is "1.10", not "1.1"/],
    ['contains=v2', encoded('v2', 'br'), /marked br, and is damaged/],
    ['contains=v2', encoded(gzipSync(Buffer.alloc(2 ** 24)), 'gzip'), /first MiB of the body lacks/],
    ['status=200,204', saying('<a href="x:?state=sesame">', 302, { location: 'x:?state=sesame' }), /x:\?state=\*\*\*"/],
    ['jsonpath={.v}', saying('{}'), /matches nothing/],
    ['jsonpath={.v}', saying('<html>'), /cannot be read as JSON/],
    ['', saying('', 302, { location: '/' }), /redirects without end/],
    ['', saying('', 302, { location: 'file:///etc/hostname' }), /redirects to no http address/],
    ['', (request) => request.socket.destroy(), /the connection failed/],
    ['', (request, response) => response.write('half', () => request.socket.destroy()), /content.*broke off/],
  ])('fails with %s, and says where (%#)', async ([tests, handle, words], context) => {
    const { url } = await serve(context, handle);
    expect(await messageOf(ask(`${url} ${tests}`))).toMatch(words);
  });

  test('does not pass on a mix of old and new, and never ends the wait early', async (context) => {
    let requests = 0;
    const { url } = await serve(context, (_, response) => response.end(++requests % 3 ? 'new' : 'old'));
    const report = await ask(`${url} contains=new`, { 'dry-run': false, timeout: 3, 'fail-fast-grace': 0 });
    expect(report.status).toBe('TIMEOUT');
    expect(report.findings[0].message).toContain('2 of 3 requests had succeeded');
  });

  test('reads only the start of a body that never ends', async (context) => {
    const { url } = await serve(context, (_, response) => {
      const write = (error) => error || response.write('x'.repeat(65_536), write);
      write();
    });
    expect(await messageOf(ask(`${url} contains=v2`))).toContain('the first MiB of the body lacks');
  });

  test.for([
    ['never answers', () => {}, 'no answer came in time'],
    ['drips its body', (_, response) => response.write('v2'), 'did not end in time'],
  ])('gives up on a server that %s', { timeout: 30_000 }, async ([, handle, words], context) => {
    const { url } = await serve(context, handle);
    expect(await messageOf(ask(`${url} contains=v2`))).toContain(words);
  });

  test('that has not answered by the timeout is no pass', { timeout: 30_000 }, async (context) => {
    const { url } = await serve(context, () => {});
    expect(await messageOf(ask(url, { 'dry-run': false, timeout: 1 }))).toMatch(/no answer/);
  });

  test('needs a certificate that this machine trusts', async (context) => {
    const { url } = await serve(context, saying('ok'), {});
    expect(await messageOf(ask(url))).toContain('the certificate was refused');
    expect((await runCli({ http: url }, { env: { SSL_CERT_FILE: certificate('ca').certFile } })).code).toBe(0);
  });

  test('says when its name cannot be looked up', async () => {
    // The resolver refuses an empty label without asking anyone.
    expect(await messageOf(ask('http://no..name.invalid/'))).toContain('the name lookup failed');
  });

  test("goes through the runner's proxy", async (context) => {
    const proxy = await serve(context, (request, response) => response.end(`forwarded ${request.url}`));
    const http = 'http://shop.test/version contains="forwarded http://shop.test/version"';
    expect((await runCli({ http, timeout: 0 }, { env: { HTTP_PROXY: proxy.url } })).code).toBe(0);
  });

  test('that is no HTTP server fails at the connection', async (context) => {
    const { port } = await listen(
      context,
      createTcpServer((socket) => socket.end('220 mail ready\r\n')),
    );
    expect(await messageOf(ask(`http://127.0.0.1:${port}/`))).toContain('the connection failed');
  });
});

describe.concurrent('http-headers', () => {
  test('follow a redirect within the origin, and no other', async (context) => {
    const seen = [];
    const note = ({ url, headers }) => seen.push([url, headers.authorization, headers['x-tenant']]);
    const other = await serve(context, (request, response) => {
      note(request);
      response.end();
    });
    const { url } = await serve(context, (request, response) => {
      note(request);
      response.writeHead(302, { location: request.url === '/' ? '/inside' : `${other.url}/outside` }).end();
    });
    expect((await ask(url, HEADERS)).status).toBe('PASS');
    expect(seen.slice(0, 3)).toEqual([
      ['/', `Bearer ${SECRET}`, 'acme-corp'],
      ['/inside', `Bearer ${SECRET}`, 'acme-corp'],
      ['/outside', undefined, undefined],
    ]);
  });

  test('reach no log, report or recording, and a replay gives the same finding', async (context) => {
    const { url } = await serve(context, ({ headers: { authorization } }, response) =>
      response.end(JSON.stringify({ got: authorization, next: encodeURIComponent(SECRET) })),
    );
    const path = scratch({ headers: HEADERS['http-headers'] });
    const inputs = { http: `${url} jsonpath={.got}=nothing`, timeout: 1 };
    const live = await runCli({ ...inputs, 'http-headers': path('headers'), record: path('run.jsonl') });
    expect(live.report.findings[0].message).toContain('{"got":"***","next":"***"}');
    expect(live.stdout + live.stderr + readFileSync(path('run.jsonl'))).not.toContain('to-be-seen');
    const { report } = await runCli({ ...inputs, replay: path('run.jsonl') });
    expect([report.status, report.findings[0]]).toEqual(['TIMEOUT', live.report.findings[0]]);
  });
});

describe.concurrent('a query', () => {
  /** Only the first token is right. It repeats what it was asked, as sent and as read. */
  const guarded = (context) =>
    serve(context, ({ url }, response) => {
      const token = new URL(url, 'http://host').searchParams.get('token');
      response.writeHead(token === 'open sesame' ? 200 : 401).end(`${url} ${token}`);
    });
  const linesFor = ({ url }) => [`${url}/?token=open+sesame`, `${url}/?token=shut%20sesame`];

  test('is hidden, keeps two lines apart, and replays', async (context) => {
    const [http, record] = [linesFor(await guarded(context)), scratch()('run.jsonl')];
    const live = await ask(http, { record });
    expect(live.findings.filter((each) => each.severity === 'error').map((each) => each.message)).toEqual([
      expect.stringMatching(/token=\*\*\* \(no. 2\).*HTTP 401.*"\/\?token=\*\*\* \*\*\*"/),
    ]);
    expect(JSON.stringify(live) + readFileSync(record)).not.toContain('sesame');
    expect((await ask(http, { replay: record })).findings).toEqual(live.findings);
  });

  test('replays from a recording whose keys hold the whole line', async (context) => {
    const [http, replay] = [linesFor(await guarded(context)), scratch()('run.jsonl')];
    const live = await ask(http, { record: replay });
    const older = readFileSync(replay, 'utf8')
      .replaceAll('*** (no. 2)', 'shut%20sesame')
      .replaceAll('*** ***', 'shut%20sesame shut sesame')
      .replaceAll('***', 'open+sesame');
    writeFileSync(replay, older);
    expect((await ask(http, { replay })).findings).toEqual(live.findings);
    expect((await ask(http[0], { replay })).status).toBe('PASS');
    expect(await messageOf(ask(http[1], { replay }))).toContain('HTTP 401');
  });
});

test('of two URLs with a comma between them, the second is asked too', async (context) => {
  const { url } = await serve(context, (request, response) =>
    response.writeHead(request.url === '/down' ? 503 : 200).end(),
  );
  expect(await messageOf(ask(`${url}/health,${url}/down`))).toContain('HTTP 503');
});

describe.concurrent('beside a cluster', () => {
  test('a URL is asked once the workloads are done, without the credentials', async (context) => {
    const api = await fakeApi(context, { tls: {} });
    const seen = [];
    const { url } = await serve(context, ({ headers }, response) => {
      seen.push(headers.authorization);
      response.end();
    });
    const inputs = {
      http: url,
      'min-uptime': 0,
      'dry-run': true,
      kubeconfig: api.kubeconfig({ token: 'of-the-cluster' }),
    };
    api.setReady(false);
    expect([(await api.verify(inputs)).status, seen]).toEqual(['FAIL', []]);
    api.setReady(true);
    expect([(await api.verify(inputs)).status, seen]).toEqual(['PASS', [undefined, undefined, undefined]]);
  });
});
