// Slips of a first try, and inputs that come close to one.
import { expect } from 'vitest';
import { headline } from '../../src/report/sentences.js';
import { crashing, readyAfter } from './pods.js';

const inputs = { manifest: '', anchor: '', timeout: 4 };

export default {
  'bare-tag-in-images': {
    ends: 'TIMEOUT component-missing',
    inputs: { ...inputs, images: 'Blue' },
    says: ['looks like a bare tag'],
    async play(s) {
      await s.settle(s.deployment('api', 'api:Blue'));
      s.verify();
    },
  },
  'selector-alone': {
    ends: 'PASS no-version-checked',
    inputs: { ...inputs, timeout: 30, selector: 'app=api' },
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2'));
      await s.apply(s.deployment('other', s.container('other:v1', { pushed: false })));
      s.verify();
    },
    check: (report) => expect(headline(report)).toMatch(/^PASS: api healthy/),
  },
  'delete-line-in-an-absent-namespace': {
    ends: 'PASS namespace-empty',
    inputs: {
      ...inputs,
      namespace: 'delete-line-in-an-absent-namespace',
      timeout: 30,
      'wait-for': 'job/old delete -n nowhere\njob/older delete',
    },
    says: ['nowhere does not exist'],
    play: (s) => s.verify(),
    check({ findings, held }) {
      expect(findings.filter(({ severity }) => severity === 'warning')).toHaveLength(1);
      expect(held).toEqual(['job/old delete -n nowhere', 'job/older delete']);
    },
  },
  'rendered-without-a-namespace-flag': {
    ends: 'TIMEOUT namespace-empty',
    inputs: { ...inputs, namespace: 'rendered-without-a-namespace-flag', 'wait-for': 'deployment/api create' },
    says: ['render them with -n'],
    async play(s) {
      const api = s.deployment('api', 'api:v2');
      await s.settle(api);
      s.verify({ rendered: JSON.stringify({ ...api, metadata: { ...api.metadata, namespace: 'default' } }) });
    },
    check: ({ findings }) => expect(findings.map(({ code }) => code)).not.toContain('wait-for-unmet'),
  },
  'one-crashes-while-another-starts': {
    ends: 'FAIL container-crashing',
    inputs: { ...inputs, timeout: 60, 'restart-threshold': 1 },
    async play(s) {
      await s.apply(
        s.deployment('storefront', s.container('web:v2', crashing('no settings'))),
        s.deployment('search', s.container('index:v2', readyAfter(300))),
      );
      s.verify({ images: `${s.image('web:v2')},${s.image('index:v2')}` });
    },
    check: (report) => expect(headline(report)).toMatch(/^FAIL: storefront \(1 of 2 workloads\) failed/),
  },
};
