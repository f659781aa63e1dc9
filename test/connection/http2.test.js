import { once } from 'node:events';
import { constants, createServer } from 'node:http2';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { SharedConnection } from '../../src/cluster/http/shared-connection.js';
import { fakeApi } from '../support/fake-api.js';
import { eventually } from '../support/programs.js';
import { listen } from '../support/server.js';

describe('a reply that is read only once its stream has closed', () => {
  async function readLate(context, answer) {
    const { port } = await listen(
      context,
      createServer().on('stream', (stream) => answer(stream.on('error', () => {}))),
    );
    const socket = connect(port, '127.0.0.1');
    await once(socket, 'connect');
    const url = new URL(`http://127.0.0.1:${port}/`);
    const connection = new SharedConnection(socket, url.origin, { onLimit() {} });
    const call = { url, headers: {}, signal: new AbortController().signal };
    const { body } = await connection.send(call, () => {});
    await eventually(() => body.writableEnded || body.closed);
    return text(body);
  }

  test('is whole', async (context) => {
    const answer = (stream) => {
      stream.respond();
      stream.end('all of it');
    };
    expect(await readLate(context, answer)).toBe('all of it');
  });

  test('is a fault if its connection broke', async (context) => {
    const answer = (stream) => {
      stream.respond();
      stream.write('half', () => stream.session.destroy(new Error('gone')));
    };
    await expect(readLate(context, answer)).rejects.toThrow();
  });
});

const REFUSALS = [
  ['RST_STREAM', (stream, code) => stream.close(code)],
  ['GOAWAY', (stream, code) => stream.session?.goaway(code)],
];

/** `codeNow` gives the error code with which an HTTP/2 request is refused, if it is. */
function refusing(context, refuse, codeNow) {
  const intercept = (_, { stream }) => {
    const code = stream && codeNow();
    if (code) refuse(stream, code);
    return Boolean(code);
  };
  return fakeApi(context, { tls: {}, intercept });
}

test.concurrent.for(REFUSALS)(
  'a gateway that asks for HTTP/1.1 by %s gets it, with no fault',
  async ([, refuse], context) => {
    const api = await refusing(context, refuse, () => constants.NGHTTP2_HTTP_1_1_REQUIRED);
    const notices = [];
    const { status } = await api.verify(
      {},
      { onProgress: ({ type, message }) => type === 'notice' && notices.push(message) },
    );
    expect([status, notices]).toEqual(['PASS', []]);
  },
);

test.concurrent.for(REFUSALS)('a server that sends only %s at first has been reached', async ([, refuse], context) => {
  let until;
  const api = await refusing(context, refuse, () => {
    until ??= performance.now() + 7000;
    return performance.now() < until && constants.NGHTTP2_INTERNAL_ERROR;
  });
  expect((await api.verify({ timeout: 50 })).status).toBe('PASS');
});
