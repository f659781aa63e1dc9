import { expect, test } from 'vitest';
import { headerSecrets, parseHttp, readHeaders } from '../../src/options/http.js';
import { verifyWith } from '../../src/verify.js';

test.for([
  ['service/api', { service: 'api', path: '/' }],
  ['svc/api:8080/version?full=1', { service: 'api', port: '8080', path: '/version?full=1' }],
  ['service/api:metrics?x=..', { service: 'api', port: 'metrics', path: '/?x=..' }],
  ['HTTPS://shop.example.com', { url: 'https://shop.example.com/' }],
])('%s', ([line, target]) => expect(parseHttp([line, '# a comment'])).toMatchObject([{ target }]));

test('a value may be quoted', () => {
  const [{ wanted }] = parseHttp([String.raw`service/api contains="a \"b\"" contains='c d' jsonpath='{.e}'="f g"`]);
  expect(wanted).toMatchObject({
    statuses: ['2xx'],
    contains: ['a "b"', 'c d'],
    paths: [{ text: '.e', value: 'f g' }],
  });
});

test.for([
  ['shop.example.com/version', 'neither service/NAME nor'],
  ['https:///version', 'neither service/NAME nor'],
  ['deployment/api/healthz', 'neither service/NAME nor'],
  ['service/api/a/../../../secrets', '.. segment'],
  ['service/api/%2E%2e/x', '.. segment'],
  ['service/api contains=', 'has no value'],
  ['service/api contains=""', 'has no value'],
  ['service/api jsonpath={.commit}=', 'has no value'],
  ['service/api contains=two words', '"words" is none of'],
  ['service/api status=ok', 'status= takes'],
  ['service/api jsonpath={.a[}=1', 'not a JSONPath'],
])('%s is an ERROR with the line and an example', async ([http, why]) => {
  const { status, findings } = await verifyWith(() => ({ http }));
  expect([status, findings[0].code]).toEqual(['ERROR', 'invalid-input']);
  expect(findings[0].message).toContain(JSON.stringify(http));
  expect(findings[0].message).toContain(why);
  expect(findings[0].next_step).toContain('service/api:8080/version');
});

test.for([
  [{ http: 'https://ci:never-to-be-seen@shop.test/' }, 'user name or password'],
  [{ http: 'service/api', 'http-headers': 'never-to-be-seen' }, 'Line 1 of http-headers is not a header'],
  [{ http: 'service/api', 'http-headers': 'A: b\nBearer never-to-be-seen: x' }, 'Line 2'],
  [{ http: 'service/api', 'http-headers': 'Authorization: Bearer ' }, 'has no value'],
  [{ http: 'service/api', 'http-headers': 'Upgrade: never-to-be-seen' }, 'belongs to the connection'],
  [{ workloads: 'api', 'http-headers': 'A: never-to-be-seen' }, 'http is empty'],
])('%j is an ERROR that repeats no secret', async ([inputs, words]) => {
  const { status, findings } = await verifyWith(() => inputs);
  expect([status, findings[0].message]).toEqual(['ERROR', expect.stringContaining(words)]);
  expect(JSON.stringify(findings)).not.toContain('never-to-be-seen');
});

test('repeated headers are joined, and their parts are secrets too', async () => {
  const text = 'Cookie: a=first\r\ncookie: b=second\nAuthorization: Bearer third\nHost: shop.test';
  expect((await readHeaders(text)).values).toMatchObject({ cookie: 'a=first; b=second', host: 'shop.test' });
  expect(headerSecrets(text)).toEqual(['Bearer third', 'b=second', 'a=first', 'second', 'first', 'third']);
});
