import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import * as core from '@actions/core';
import { secretsInInput } from '../cluster/kubeconfig/secrets.js';
import { decode, MIB } from '../files/read.js';
import { badInput } from '../model/errors.js';
import { headerSecrets } from '../options/http.js';
import { type Inputs, isUnset, OPTIONS, type Option, type ValuesOf } from '../options/table.js';
import { flag, integer, text } from '../options/values.js';
import { nearest } from '../text/nearest.js';

// biome-ignore format: one row an option
export const ACTION_OPTIONS = {
  'job-summary': { type: flag, default: 'true', help: 'Write the job summary.' },
  'commit-status': { type: text('NAME'), help: 'Post a commit status with this name. It is pending at first, and then shows the verdict. The job needs the permission statuses: write.' },
  sha: { type: text('SHA'), help: "The commit that gets the status. If it is not set, the head of the pull request, workflow run or merge group is used, or else the workflow's own commit." },
  'deployment-id': { type: integer(1, Number.MAX_SAFE_INTEGER), help: 'Post the verdict to the GitHub deployment with this id. The job needs the permission deployments: write.' },
  'github-token': { type: text('TOKEN'), help: "The token for commit-status and deployment-id. If it is not set, the job's own token is used." },
} satisfies Record<string, Option>;

export type ActionValues = ValuesOf<typeof ACTION_OPTIONS>;

export const OUTPUTS = {
  status: 'PASS, FAIL, TIMEOUT or ERROR.',
  summary: 'The verdict and its cause, in one line.',
  cause: 'The code of the first error finding, or empty.',
  'failed-components': 'The names of the components that did not pass, as a JSON array.',
  report:
    'The report as compact JSON, without logs. Where it is too large for an output it is cut, and has "truncated": true.',
  'report-file': "The path of the whole report: output-file, else a file in the runner's temporary folder.",
  duration: 'How long the run took, in seconds.',
};

const NAMES = Object.keys({ ...OPTIONS, ...ACTION_OPTIONS });

export function collectInputs(read: (name: string) => string): Inputs {
  return Object.fromEntries(NAMES.map((name) => [name, read(name)]));
}

/** Returns a warning for each misspelt input. The runner's own warning only lists all the valid names. */
export function unknownInputs(env: Readonly<Record<string, string | undefined>>): string[] {
  return Object.entries(env).flatMap(([variable, value]) => {
    const name = /^INPUT_([\w-]+)$/.exec(variable)?.[1]?.toLowerCase();
    if (!name || NAMES.includes(name) || isUnset(value)) return [];
    const words = name.split(/[-_]/);
    const near =
      nearest(name.replaceAll('_', '-'), NAMES) ??
      NAMES.find((each) => each === words.at(-1)) ??
      NAMES.find((each) => each.endsWith(`-${name}`));
    return near ? `There is no input ${name}, so it has no effect. Did you mean ${near}?` : [];
  });
}

/** Turns `since: job` into a duration, so that a difference between the runner's clock and the cluster's does not matter. */
export function withJobStart(inputs: Inputs): Inputs {
  if (String(inputs.since).trim().toLowerCase() !== 'job') return inputs;
  const age = jobAge();
  if (age === undefined)
    throw badInput(
      'since is job, but this runner does not show when the job began.',
      'Note the time before the deploy, with date +%s, and give that.',
    );
  return { ...inputs, since: `${age}ms` };
}

/**
 * Returns the milliseconds since the job began. The runner makes the event file just before the job's first step. Not
 * every file system keeps a time of birth, so two other times stand in: act never writes the file again, and GitHub's
 * runner adds nothing else to its folder. A pre step cannot be used, because the runner would evaluate `with:` for it
 * before any step's output exists.
 */
export function jobAge(): number | undefined {
  const path = eventFile();
  if (!path) return undefined;
  const file = statSync(path);
  const times = [file.birthtimeMs, file.mtimeMs, statSync(dirname(path)).mtimeMs].filter((time) => time > 0);
  return times.length ? Math.max(0, Math.ceil(Date.now() - Math.min(...times))) : undefined;
}

/** A job container that shares no volume with its runner has only the copy in the temporary folder. */
export function eventFile(): string | undefined {
  const { GITHUB_EVENT_PATH: named, RUNNER_TEMP: temporary } = process.env;
  return [named, temporary && join(temporary, '_github_workflow', 'event.json')].find(
    (path) => path && existsSync(path),
  );
}

/** Call this before anything is logged. It works on inputs that have not been validated yet. */
export function maskSecrets(inputs: Inputs): void {
  const given = (name: string) => String(inputs[name] ?? '').trim();
  const secrets = [...secretsInInput(given('kubeconfig')), ...headerSecrets(linesOf(given('http-headers')))];
  for (const secret of secrets) core.setSecret(secret);
}

function linesOf(input: string): string {
  try {
    const file = statSync(input);
    // A pipe can be read only once, and the run needs it.
    return file.isFile() && file.size <= MIB ? decode(readFileSync(input)) : '';
  } catch {
    return input;
  }
}
