import { randomUUID } from 'node:crypto';
import { appendFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as core from '@actions/core';
import { type Inputs, isUnset, readValues } from '../options/table.js';
import { renderSummary } from '../report/summary/summary.js';
import { cancellation } from '../signals.js';
import { safeJson, safeLine } from '../text/safe.js';
import { messageOf } from '../text/words.js';
import type { Report } from '../types.js';
import { verifyWith } from '../verify.js';
import { checkTarget } from './github.js';
import { ACTION_OPTIONS, type ActionValues, collectInputs } from './inputs.js';
import { withJobStart } from './job-start.js';
import { ActionLog } from './log.js';
import { maskSecrets } from './masks.js';
import { outputsOf } from './outputs.js';
import { StatusReporter } from './status.js';

/** Resolves to the exit code. */
export async function runAction(): Promise<number> {
  const signal = cancellation();
  const inputs = collectInputs((name) => core.getInput(name, { trimWhitespace: false }));
  maskSecrets(inputs);
  const own = usableValues(inputs);
  const status = new StatusReporter(own, signal);
  status.begin();

  const log = new ActionLog();
  const readInputs = () => {
    checkTarget(readValues(ACTION_OPTIONS, inputs));
    return withJobStart(core.isDebug() ? { ...inputs, verbose: true } : inputs);
  };
  let outputFile: string | undefined;
  const report = await verifyWith(readInputs, {
    signal,
    onProgress: log.onProgress,
    onWritten: (path) => {
      outputFile = path;
    },
  });

  // What lasts comes first, in case the step is about to be killed.
  attempt('outputs', () => setOutputs(report, outputFile));
  if (own['job-summary']) attempt('job summary', () => writeSummary(report));
  log.showDetails(report);
  await status.settle(report).catch((error) => warn('status', error));
  log.showVerdict(report);
  return report.status === 'PASS' ? 0 : 1;
}

export async function runPost(): Promise<number> {
  await new StatusReporter(usableValues(collectInputs(core.getInput)))
    .settleWhatIsOwed()
    .catch((error) => warn('status', error));
  return 0;
}

/** The Action's own inputs, less any that is bad: the ERROR about that one still has to reach the summary and the status. */
function usableValues(inputs: Inputs): ActionValues {
  const isUsable = ([name, value]: [string, unknown]) => {
    try {
      checkTarget(readValues(ACTION_OPTIONS, { [name]: value }));
      return !isUnset(value);
    } catch {
      return false;
    }
  };
  const values = readValues(ACTION_OPTIONS, Object.fromEntries(Object.entries(inputs).filter(isUsable)));
  // With a bad sha the right commit is unknown, and another must not get the status.
  return !isUnset(inputs.sha) && !values.sha ? { ...values, 'commit-status': undefined } : values;
}

function setOutputs(report: Report, outputFile: string | undefined): void {
  const file = outputFile ?? join(process.env.RUNNER_TEMP || tmpdir(), `kube-rollcall-${randomUUID()}.json`);
  if (!outputFile) attempt('report file', () => writeFileSync(file, `${safeJson(report, 2)}\n`));
  for (const [name, value] of Object.entries(outputsOf(report, file))) core.setOutput(name, value);
}

function writeSummary(report: Report): void {
  const path = process.env.GITHUB_STEP_SUMMARY;
  if (path) appendFileSync(path, renderSummary(report));
}

function attempt(what: string, write: () => void): void {
  try {
    write();
  } catch (error) {
    warn(what, error);
  }
}

function warn(what: string, error: unknown): void {
  core.warning(safeLine(`The ${what} could not be written: ${messageOf(error)}`), { title: 'kube-rollcall' });
}
