import { join } from 'node:path';
import { discoverWith } from '../discover.js';
import { badInput, RunError } from '../model/errors.js';
import type { Inputs } from '../options/table.js';
import { cancellation, ignoreOutputFaults } from '../signals.js';
import { safeJson, safeLine, safeLines } from '../text/safe.js';
import type { Status } from '../types.js';
import { verifyWith } from '../verify.js';
import { COMMANDS, formatIn, ownWords, parseFlags } from './arguments.js';
import { Display } from './display.js';
import { helpText } from './flags.js';

const EXIT_CODES: Record<Status, number> = { PASS: 0, FAIL: 1, TIMEOUT: 2, ERROR: 3 };

const DEMOS = [
  {
    recording: 'crash-loop',
    manifest: 'api=v2',
    status: 'FAIL',
    story: 'api v2 crashes at its start, while v1 keeps serving',
  },
  {
    recording: 'rolling-update',
    manifest: 'api=v2,web=v8',
    status: 'PASS',
    story: 'api and web roll out to new versions',
  },
];

interface Installation {
  version: string;
  /** The demo's recordings are in this folder. */
  folder: string;
}

/** Resolves to the exit code. */
export async function runCli(words: readonly string[], { version, folder }: Installation): Promise<number> {
  ignoreOutputFaults();
  const named = COMMANDS.find((each) => each === words[0]);
  const flags = words.slice(named ? 1 : 0);
  const own = ownWords(flags);
  if (own.includes('--help') || own.includes('-h') || own[0] === 'help')
    return print(helpText(named === 'discover' ? named : 'verify'));
  if (own.includes('--version')) return print(version);
  if (named === 'demo') return demo(folder);
  return named === 'discover' ? discover(flags) : verify(flags);
}

function print(text: string): number {
  process.stdout.write(`${text}\n`);
  return 0;
}

function warn(message: string): void {
  process.stderr.write(`Warning: ${safeLine(message)}\n`);
}

async function verify(flags: readonly string[]): Promise<number> {
  const display = new Display(process.stderr);
  let inputs: Inputs = {};
  const readInputs = () => {
    inputs = parseFlags('verify', flags, warn);
    return inputs;
  };
  const command = {
    stdout: process.stderr,
    ownsProcess: true,
    onStart: () => display.yieldScreen(),
    onEnd: () => display.takeScreen(),
  };
  const report = await verifyWith(readInputs, { signal: cancellation(), onProgress: display.onProgress, command });
  display.endProgress();
  const format = formatIn(flags) ?? (process.stdout.isTTY && process.stderr.isTTY ? 'text' : 'json');
  // The JSON is printed first, so that the verdict stays in view where both streams reach one screen.
  if (format === 'json') await new Promise((resolve) => process.stdout.write(`${safeJson(report, 2)}\n`, resolve));
  display.showReport(report, inputs.verbose === 'true');
  return EXIT_CODES[report.status];
}

async function discover(flags: readonly string[]): Promise<number> {
  try {
    if (formatIn(flags) === 'text') throw badInput('discover prints only JSON.', 'Take out -o text.');
    const { manifest, conflicts } = await discoverWith(parseFlags('discover', flags, warn), cancellation());
    print(safeJson(manifest, 2));
    for (const [name, versions] of Object.entries(conflicts)) {
      process.stderr.write(`${safeLine(`Left out: ${name} runs at several versions (${versions.join(', ')}).`)}\n`);
    }
    return Object.keys(conflicts).length ? EXIT_CODES.FAIL : 0;
  } catch (error) {
    const { message, nextStep } = RunError.from(error);
    process.stderr.write(`ERROR: ${safeLine(message)}\n  What to do: ${safeLines(nextStep).join('\n')}\n`);
    return EXIT_CODES.ERROR;
  }
}

/** Replays rollouts that were recorded on a real cluster. It is an ERROR if one ends differently. */
async function demo(folder: string): Promise<number> {
  let allAsRecorded = true;
  for (const { recording, manifest, status, story } of DEMOS) {
    process.stdout.write(
      `Recorded on a real cluster: ${story}.\n$ kube-rollcall --manifest ${manifest} --anchor shop\n\n`,
    );
    const display = new Display(process.stdout);
    const report = await verifyWith(
      () => ({ manifest, anchor: 'shop', replay: join(folder, 'demo', `${recording}.jsonl.gz`) }),
      display,
    );
    display.showReport(report);
    process.stdout.write('\n');
    allAsRecorded &&= report.status === status;
  }
  return allAsRecorded ? 0 : EXIT_CODES.ERROR;
}
