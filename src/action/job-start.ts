import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import { badInput } from '../model/errors.js';
import type { Inputs } from '../options/table.js';

/** Turns `since: job` into a duration, so that a difference between the runner's clock and the cluster's does not matter. */
export function withJobStart(inputs: Inputs): Inputs {
  if (String(inputs.since).trim().toLowerCase() !== 'job') return inputs;
  const start = eventFileMadeAt();
  if (!start)
    throw badInput(
      'since is job, but this runner does not show when the job began.',
      'Note the time before the deploy, with date +%s, and give that.',
    );
  return { ...inputs, since: `${Math.max(0, Math.ceil(Date.now() - start))}ms` };
}

/**
 * The runner makes this file just before the job's first step. Not every file system keeps a time of birth, so two
 * other times stand in: act never writes the file again, and GitHub's runner adds nothing else to its folder.
 *
 * A pre step would break workflows: the runner evaluates `with:` for it, before any step's output exists.
 */
function eventFileMadeAt(): number | undefined {
  const path = process.env.GITHUB_EVENT_PATH;
  const file = path && statSync(path, { throwIfNoEntry: false });
  if (!file) return undefined;
  return Math.min(...[file.birthtimeMs, file.mtimeMs, statSync(dirname(path)).mtimeMs].filter((time) => time > 0));
}
