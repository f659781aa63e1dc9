import fc from 'fast-check';
import { expect, test } from 'vitest';
import { headerSecrets, parseHttp, readHeaders } from '../../src/options/http.js';
import { readOptions } from '../../src/options/settings.js';
import { verifyWith } from '../../src/verify.js';

test.for([
  ['service/api', { service: 'api', path: '/' }],
  ['svc/api:8080/version?full=1', { service: 'api', port: '8080', path: '/version?full=1' }],
  ['service/api:metrics?x=..', { service: 'api', port: 'metrics', path: '/?x=..' }],
  ['HTTPS://shop.example.com', { url: 'https://shop.example.com/' }],
])('%s', ([line, target]) => expect(parseHttp([line])).toMatchObject([{ target }]));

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
  ['service/api contains=two words', 'follows its contains= is none of'],
  ['service/api status=ok', 'status= takes'],
  ['service/api jsonpath={.a[}=1', 'not a JSONPath'],
])('%s is an ERROR with the number of the line and an example', async ([http, why]) => {
  const { status, findings } = await verifyWith(() => ({ http: `service/first\n${http}` }));
  expect([status, findings[0].code]).toEqual(['ERROR', 'invalid-input']);
  expect(findings[0].message).toContain('Line 2 of http');
  expect(findings[0].message).toContain(why);
  expect(findings[0].next_step).toContain('service/api:8080/version');
});

test.for([
  [{ http: 'https://ci:never-to-be-seen@shop.test/' }, 'user name or password'],
  [{ http: '"https://ci:never-to-be-seen@shop.test/" status=200' }, 'user name or password'],
  [{ http: 'https://ci:never-to-be-seen/x@shop.test/' }, 'Line 1 of http'],
  [{ http: 'https://ci:never-to-be-seen#x@shop.test/' }, 'Line 1 of http'],
  [{ http: 'ci:never-to-be-seen@shop.test/' }, 'Line 1 of http'],
  [{ http: 'https://shop.test/ -H "Authorization: never-to-be-seen"' }, 'belongs in http-headers'],
  [{ http: 'service/api/up,/down' }, 'one address or several'],
  [{ http: 'service/api/up,b.example.com/down' }, 'one address or several'],
  [{ http: 'curl -u ci:never-to-be-seen https://shop.test/' }, 'Line 1 of http'],
  [{ http: 'https://shop.test/never-to-be-seen;https://shop.test/down' }, 'one address or several'],
  [{ http: 'service/api', 'http-headers': '-H "Authorization: never-to-be-seen"' }, 'is not a header'],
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

const rulesOf = (http) => parseHttp(readOptions({ http }).http);

test.for(
  [
    'https://a.test/up status=200,204,service/b/down',
    'https://a.test/up status=200,204, svc/b/down,',
    '"https://a.test/up" status=200,204 # the shop\n# not https://c.test/\n\'service/b/down\'',
    '["https://a.test/up status=200,204", "service/b/down"]',
    '- https://a.test/up status=200,204\n- "service/b/down"',
    ['https://a.test/up status=200,204', 'service/b/down'],
  ].map((each) => [each]),
)('%j is two lines', ([http]) => {
  expect(rulesOf(http)).toMatchObject([
    { target: { url: 'https://a.test/up' }, wanted: { statuses: ['200', '204'] } },
    { target: { service: 'b', path: '/down' } },
  ]);
});

test.for([
  'https://a.test/a,b?ids=1,2',
  'https://a.test/ contains="a,https://b.test;https://c.test"',
  'https://a.test/?urls=a,https://b.test/x status=200',
  'https://a.test/?mirrors=https://b.test,https://c.test',
  'service/api/?to=1,service/b;svc/c|https://d.test',
])('%s is one line', (http) => expect(rulesOf(http)).toMatchObject([{ written: http }]));

test("a header's value may hold a comma and a colon", async () => {
  const { values } = await readHeaders('X-Flags: checkout: new, search: old');
  expect({ ...values }).toEqual({ 'x-flags': 'checkout: new, search: old' });
});

test.for([
  ['https://a.test/x?token=sesame&v=1&empty= status=200', 'https://a.test/x?token=***&v=***&*** status=200'],
  ['service/api?sesame', 'service/api?***'],
  ['service/api?c2VzYW1lMQ==', 'service/api?***'],
  ['https://a.test/#token=sesame', 'https://a.test/#***'],
  ['https://a.test/?k=open%20sesame contains="open sesame"', 'https://a.test/?k=*** contains="***"'],
  ['https://ci:12/sesame@a.test/x', 'https://***@a.test/x'],
  ['https://ci:#sesame@a.test/x', 'https://***'],
  ['http://a.test:81/x?me@b.test&token=sesame', 'http://a.test:81/x?***&token=***'],
  ['http://a.test:81/@scope/name?to=b@c.test', 'http://a.test:81/@scope/name?to=***'],
])('%s is shown as %s', ([http, line]) => expect(rulesOf(http)[0].line).toBe(line));

test.for([
  'X-Key: sesame # of the shop\nIf-Match: "7"',
  '- X-Key: "sesame"\n- If-Match: "7"',
  `"X-Key": 'sesame'\n'If-Match: "7"'`,
  String.raw`["X-Key: sesame", "If-Match: \"7\""]`,
])('%j is two headers', async (text) => {
  const { values, secrets } = await readHeaders(text);
  expect([{ ...values }, secrets]).toEqual([{ 'x-key': 'sesame', 'if-match': '"7"' }, ['sesame']]);
});

/** The rules, or the words of the refusal. */
function outcomeOf(http) {
  try {
    return rulesOf(http);
  } catch (error) {
    expect(error.code).toBe('invalid-input');
    return error.message + error.nextStep;
  }
}

test('whatever signs a password or a query value holds, it is neither shown nor quoted', () => {
  const signs = (...units) => fc.string({ unit: fc.constantFrom(...units, ...'a7=+%/@:,;"\'#?'), maxLength: 4 });
  const secret = (...units) => fc.tuple(signs(...units), signs(...units)).map((ends) => ends.join('sesame'));
  const line = fc.oneof(
    secret('&').map((password) => `https://ci:${password}@a.test/x`),
    secret('&').map((password) => `ci:${password}@a.test/x`),
    secret().map((token) => `https://a.test/x?v=1&token=${token} status=200`),
    secret().map((token) => `service/api?token=${token}`),
  );
  fc.assert(
    fc.property(line, fc.constantFrom('', '"', "'"), (text, quote) => {
      const outcome = outcomeOf(quote + text + quote);
      expect(typeof outcome === 'string' ? outcome : outcome.map((rule) => rule.line).join()).not.toContain('sesame');
    }),
  );
});

test('however two lines are joined, both are read or the input is refused, unless a query takes in the second', () => {
  const line = (name) =>
    fc
      .tuple(
        fc.constantFrom(`https://a.test/${name}`, `service/api/${name}`),
        fc.constantFrom('', '?a=1,2', '?to=https://b.test'),
        fc.constantFrom('', ' status=200,204', ' contains=ok', ' contains="a, b"', ' jsonpath={.a}=1'),
      )
      .map((parts) => parts.join(''));
  fc.assert(
    fc.property(
      line('up'),
      fc.constantFrom(',', ', ', ' , ', ' ', ';', '; ', '|', '\r', ',\n'),
      line('down'),
      (...parts) => {
        fc.pre(!/\?\S*$/.test(parts[0] + parts[1]));
        const outcome = outcomeOf(parts.join(''));
        if (typeof outcome !== 'string') expect(outcome.map((rule) => rule.written)).toEqual([parts[0], parts[2]]);
      },
    ),
  );
});
