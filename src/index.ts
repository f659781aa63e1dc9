import { discoverWith } from './discover.js';
import { inputsFromLibrary } from './options/table.js';
import type { DiscoverOptions, Discovery, Report, VerifyOptions } from './types.js';
import { verifyWith } from './verify.js';

export type { DiscoverOptions, Discovery, Finding, Progress, Report, VerifyOptions } from './types.js';

/** Waits for a verdict. It resolves to the report whatever happens: bad input and an abort give the status `ERROR`. */
export async function verify(options: VerifyOptions): Promise<Report> {
  const { signal, onProgress, ...rest } = options ?? {};
  return verifyWith(() => inputsFromLibrary('verify', rest), { signal, onProgress });
}

/** What a namespace runs, as a manifest. It rejects with an Error that has a finding's `code` and a `nextStep`. */
export async function discover(options: DiscoverOptions = {}): Promise<Discovery> {
  const { signal, ...rest } = options;
  return discoverWith(inputsFromLibrary('discover', rest), signal);
}
