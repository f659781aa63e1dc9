import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { verifyWith } from '../../src/verify.js';
import { SCENARIOS } from '../scenarios/index.js';
import { ROOT, scratchFile } from './programs.js';

export const DUMP = join(ROOT, 'test/recordings/kubectl-get.json.gz');

/** A real namespace `shop`, as kubectl printed it: api v2 (2 pods, after v1), web v8, db, agent, migrate and report. */
export function shop() {
  const { items } = JSON.parse(gunzipSync(readFileSync(DUMP)));
  const find = (kind, app) => items.find((each) => each.kind === kind && each.metadata.labels?.app === app);
  return { items, find };
}

export const scenarioNamed = (name) => SCENARIOS.find((each) => each.name === name);

/** The header, then the entries. */
export function linesOf({ recording }) {
  return String(gunzipSync(readFileSync(recording)))
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}

export function inputsOf(scenario) {
  const late = existsSync(scenario.lateInputs) ? JSON.parse(readFileSync(scenario.lateInputs, 'utf8')) : {};
  if (late.rendered) late.rendered = scratchFile(late.rendered);
  return { ...scenario.inputs, ...late, replay: scenario.recording };
}

export function replay(name, inputs, hooks) {
  return verifyWith(() => ({ ...inputsOf(scenarioNamed(name)), ...inputs }), hooks);
}

export const dumpOf = (items) => scratchFile({ apiVersion: 'v1', kind: 'List', items });

/** Judges objects once, as `replay` does the output of kubectl get. */
export function judgeObjects(items, inputs) {
  return verifyWith(() => ({ manifest: 'api=v2', anchor: 'shop', 'min-uptime': 0, replay: dumpOf(items), ...inputs }));
}

export const codesOf = ({ findings }) => findings.filter((each) => each.severity === 'error').map((each) => each.code);
