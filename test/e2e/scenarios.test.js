import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { clusterFile, isAtLeast } from '../cluster/api.js';
import { expectVerdict, SCENARIOS } from '../scenarios/index.js';
import { runAction, runCli, scratch, scratchFile } from '../support/programs.js';
import { Stage } from './stage.js';

const EXIT_CODES = { PASS: 0, FAIL: 1, TIMEOUT: 2, ERROR: 3 };

/** The Action's result for a command, which may run only once: it replays what the CLI recorded. */
function replayed(cli, inputs, record, options) {
  return cli.then(() => runAction({ ...inputs, replay: record }, options));
}

/** The CLI and the Action judge the same rollout side by side. A command's namespace is in $NAMESPACE. */
async function play(scenario, record) {
  const stage = await new Stage(scenario.namespace ?? scenario.name).open();
  const played = { stage };
  stage.verify = ({ kubeconfig = clusterFile('kubeconfig'), ...late } = {}) => {
    const inputs = { namespace: stage.namespace, ...scenario.inputs, ...late };
    if (late.rendered) inputs.rendered = scratchFile(late.rendered);
    const options = { env: { KUBECONFIG: kubeconfig, NAMESPACE: stage.namespace, HOME: scratch()() }, seconds: 330 };
    const cli = runCli({ ...inputs, record }, options);
    const action = inputs.run ? replayed(cli, inputs, record, options) : runAction(inputs, options);
    // A script holds paths of this machine, and a replay does without it.
    const { run: _, ...stored } = late;
    Object.assign(played, { late: stored, cli, action });
  };
  try {
    await scenario.play(stage);
    return { ...played, cli: await played.cli, action: await played.action };
  } finally {
    played.cli?.child?.kill();
    played.action?.child?.kill();
    await stage.close();
  }
}

describe.concurrent('on a real cluster', () => {
  for (const scenario of SCENARIOS.filter(({ core }) => core || !process.env.CORE)) {
    const isInstalled = !scenario.needs || existsSync(join(process.env.TEST_CLUSTER_BIN, scenario.needs));

    test.runIf(isInstalled)(`${scenario.group}: ${scenario.name}`, async ({ skip }) => {
      if (scenario.since) skip(!(await isAtLeast(scenario.since)), `It needs Kubernetes ${scenario.since}.`);
      const record = scratch()('recording.jsonl.gz');
      const { stage, cli, action, late } = await play(scenario, record);
      if (process.env.SHOW) console.log(cli.stderr);

      for (const { report, endedAt } of [cli, action]) {
        expectVerdict(report, scenario);
        expect(endedAt, 'the verdict was premature').toBeGreaterThan(stage.notBefore);
      }
      expect(cli.code).toBe(EXIT_CODES[scenario.status]);
      expect([action.code, action.outputs.status]).toEqual([Number(scenario.status !== 'PASS'), scenario.status]);
      expect(action.summary.split('\n')[0]).toContain(scenario.status);
      const recorded = gunzipSync(readFileSync(record));
      // The runner is told what to mask, and prints no such command.
      const actionLog = action.stdout.replace(/^::add-mask::.*$/gm, '');
      expect(recorded + cli.stdout + cli.stderr + actionLog + action.summary).not.toContain('never-to-be-seen');

      if (!process.env.RECORD) return;
      writeFileSync(scenario.recording, gzipSync(recorded, { level: 9 }));
      if (Object.keys(late).length) writeFileSync(scenario.lateInputs, `${JSON.stringify(late, null, 2)}\n`);
    });
  }
});
