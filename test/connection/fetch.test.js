import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { Client } from '../../src/cluster/http/client.js';
import { chooseConnection } from '../../src/cluster/kubeconfig/select.js';
import { EXEC, plugin } from '../support/kubeconfig-cases.js';
import { scratchFile } from '../support/programs.js';
import { serve } from '../support/server.js';

async function fetcher(context, handle, user = { token: 'one' }) {
  const server = await serve(context, handle, {});
  const closing = new AbortController();
  context.onTestFinished(() => closing.abort());
  const { signal } = closing;
  const client = new Client(await chooseConnection({ kubeconfig: server.kubeconfig(user) }, {}), signal);
  return (headers, limit = 1000) => client.fetch({ path: '/app', headers, patience: 10_000, signal }, limit);
}

describe.concurrent('a fetch', () => {
  test.for([200, 302, 404, 503])('gives back a %i as it is', async (status, context) => {
    const fetch = await fetcher(context, (request, response) =>
      response.writeHead(status, { location: '/elsewhere' }).end(request.url),
    );
    expect(await fetch()).toMatchObject({ status, headers: { location: '/elsewhere' }, body: Buffer.from('/app') });
  });

  test('sends more headers, which do not replace the credentials', async (context) => {
    const fetch = await fetcher(context, ({ headers }, response) =>
      response.end(
        [headers['x-shop'], headers.accept, headers.authorization, headers.host ?? headers[':authority']].join(),
      ),
    );
    const { body } = await fetch({
      'X-Shop': 'a',
      Accept: 'b',
      Authorization: 'c',
      Connection: 'close',
      Host: 'cluster.test',
    });
    expect(String(body)).toBe('a,b,Bearer one,cluster.test');
  });

  test('stops at the limit of a body that has no end', async (context) => {
    const fetch = await fetcher(context, (_, response) => response.write('0123456789'));
    expect(String((await fetch({}, 4)).body)).toBe('0123');
  });

  test("does not renew the credentials for an application's 401", async (context) => {
    const command = scratchFile(plugin("{ token: 'one' }"), 'plugin.cjs');
    const fetch = await fetcher(context, (_, response) => response.writeHead(401).end(), {
      exec: { ...EXEC, command },
    });
    expect([(await fetch()).status, (await fetch()).status]).toEqual([401, 401]);
    expect(readFileSync(`${command}.runs`)).toHaveLength(1);
  });
});
