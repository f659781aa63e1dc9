import type { DiscoverOptions, Discovery, Report, VerifyOptions } from './types.js';
export type { DiscoverOptions, Discovery, Finding, Progress, Report, VerifyOptions } from './types.js';
/** Waits for a verdict. It resolves to the report whatever happens: bad input and an abort give the status `ERROR`. */
export declare function verify(options: VerifyOptions): Promise<Report>;
/** What a namespace runs, as a manifest. It rejects with an Error that has a finding's `code` and a `nextStep`. */
export declare function discover(options?: DiscoverOptions): Promise<Discovery>;
