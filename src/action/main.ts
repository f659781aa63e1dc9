import { randomUUID } from 'node:crypto';
import { appendFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as core from '@actions/core';
import { type Inputs, isUnset, readValues } from '../options/table.js';
import { renderSummary } from '../report/summary/summary.js';
import { cancellation, ignoreOutputFaults, signalGroup, untilEmpty } from '../signals.js';
import { safeJson } from '../text/safe.js';
import { messageOf } from '../text/words.js';
import type { Report } from '../types.js';
import { verifyWith } from '../verify.js';
import { checkSha } from './github.js';
import {
  ACTION_OPTIONS,
  type ActionValues,
  collectInputs,
  jobAge,
  maskSecrets,
  unknownInputs,
  withJobStart,
} from './inputs.js';
import { ActionLog, manualIn, warn } from './log.js';
import { outputsOf } from './outputs.js';
import { StatusReporter } from './status.js';

/** The runner kills a cancelled step after 10 seconds, and the commit status has to be posted before then. */
const CANCELLED_COMMAND_AWAITED = 8000;
const AWAITED_IN_POST = 60_000;
/** This state holds the command's process group while it runs. */
const COMMAND_GROUP = 'command-group';
/** This state holds the folder of the command's private kubeconfig. */
const PRIVATE_FOLDER = 'private-folder';
/** These variables are hidden from the deploy command, because the inputs and the state hold a token. */
const OWN_VARIABLES = /^(INPUT_|STATE_|GITHUB_STATE$)/;

/** Resolves to the exit code. */
export async function runAction(): Promise<number> {
  ignoreOutputFaults();
  const signal = cancellation();
  const inputs = collectInputs((name) => core.getInput(name, { trimWhitespace: false }));
  maskSecrets(inputs);
  for (const sentence of unknownInputs(process.env)) warn(sentence);
  const actionValues = usableValues(inputs);
  // After a cancellation the status gets only a short time, which starts when the command has ended.
  const statusCancelled = new AbortController();
  let isCommandRunning = false;
  signal.addEventListener('abort', () => isCommandRunning || statusCancelled.abort());
  const status = new StatusReporter(actionValues, statusCancelled.signal);
  status.begin();

  const log = new ActionLog();
  const readInputs = () => {
    checkSha(readValues(ACTION_OPTIONS, inputs));
    return withJobStart(core.isDebug() ? { ...inputs, verbose: true } : inputs);
  };
  let outputFile: string | undefined;
  let lastLines: string[] = [];
  const report = await verifyWith(readInputs, {
    signal,
    onProgress: log.onProgress,
    onWritten: (path) => {
      outputFile = path;
    },
    jobAge: jobAge(),
    command: {
      env: Object.fromEntries(Object.entries(process.env).filter(([name]) => !OWN_VARIABLES.test(name))),
      ownsProcess: true,
      patience: CANCELLED_COMMAND_AWAITED,
      onPrivateFolder: (folder) => core.saveState(PRIVATE_FOLDER, folder),
      onGroup: (group) => core.saveState(COMMAND_GROUP, String(group ?? '')),
      onStart: () => {
        isCommandRunning = true;
        log.endGroup();
      },
      onEnd: (lines) => {
        isCommandRunning = false;
        if (signal.aborted) statusCancelled.abort();
        lastLines = lines;
        log.fold();
      },
    },
  });

  // The outputs and the summary are written first, in case the step is about to be killed.
  attempt('outputs', () => setOutputs(report, outputFile));
  if (actionValues['job-summary'])
    attempt('job summary', () => writeSummary(report, report.command?.exit_code === 0 ? [] : lastLines));
  log.showDetails(report);
  await status.settle(report).catch((error) => warnUnwritten('status', error));
  log.showVerdict(report);
  return report.status === 'PASS' ? 0 : 1;
}

export async function runPost(): Promise<number> {
  const settling = new StatusReporter({}).finishDelivery().catch((error) => warnUnwritten('status', error));
  await Promise.all([settling, stopCommandLeftRunning().then(removePrivateFolder)]);
  return 0;
}

/** Some runners, such as act, kill the step without a signal that we could pass on. This gives Helm time to tidy up. */
async function stopCommandLeftRunning(): Promise<void> {
  const group = Number(core.getState(COMMAND_GROUP));
  if (!(group > 1) || !signalGroup(group, 'SIGTERM')) return;
  core.info('The deploy command was still running, and has been told to stop.');
  await untilEmpty(group, AWAITED_IN_POST);
}

function removePrivateFolder(): void {
  const folder = core.getState(PRIVATE_FOLDER);
  try {
    if (folder) rmSync(folder, { recursive: true, force: true });
  } catch (error) {
    warn(`The deploy command's kubeconfig could not be removed: ${messageOf(error)}`);
  }
}

/** Reads the Action's own inputs and skips bad ones, so that the ERROR about them still reaches summary and status. */
function usableValues(inputs: Inputs): ActionValues {
  const isUsable = ([name, value]: [string, unknown]) => {
    try {
      checkSha(readValues(ACTION_OPTIONS, { [name]: value }));
      return !isUnset(value);
    } catch {
      return false;
    }
  };
  const values = readValues(ACTION_OPTIONS, Object.fromEntries(Object.entries(inputs).filter(isUsable)));
  // If sha is bad, the right commit is unknown, so no commit gets a status.
  return !isUnset(inputs.sha) && !values.sha ? { ...values, 'commit-status': undefined } : values;
}

function setOutputs(report: Report, outputFile: string | undefined): void {
  const file = outputFile ?? join(process.env.RUNNER_TEMP || tmpdir(), `kube-rollcall-${randomUUID()}.json`);
  if (!outputFile) attempt('report file', () => writeFileSync(file, `${safeJson(report, 2)}\n`));
  if (report.command && process.env.GITHUB_OUTPUT) endOpenLine(process.env.GITHUB_OUTPUT);
  for (const [name, value] of Object.entries(outputsOf(report, file))) core.setOutput(name, value);
}

function writeSummary(report: Report, commandLines: readonly string[]): void {
  const path = process.env.GITHUB_STEP_SUMMARY;
  if (!path) return;
  if (report.command) endOpenLine(path);
  appendFileSync(path, renderSummary(report, commandLines, manualIn(process.env)));
}

/** The deploy command may have written to the same file, and left its last line open. */
function endOpenLine(path: string): void {
  if (statSync(path, { throwIfNoEntry: false })?.size) appendFileSync(path, '\n\n');
}

function attempt(what: string, write: () => void): void {
  try {
    write();
  } catch (error) {
    warnUnwritten(what, error);
  }
}

function warnUnwritten(what: string, error: unknown): void {
  warn(`The ${what} could not be written: ${messageOf(error)}`);
}
