import { join } from 'node:path';
import { verifyWith } from '../verify.js';
import { Display, type Output } from './display.js';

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

/** Replays rollouts that were recorded on a real cluster. False if one does not end as it did there. */
export async function runDemo(folder: string, output: Output): Promise<boolean> {
  let allAsRecorded = true;
  for (const { recording, manifest, status, story } of DEMOS) {
    output.write(`Recorded on a real cluster: ${story}.\n$ kube-rollcall --manifest ${manifest} --anchor shop\n\n`);
    const display = new Display(output);
    const report = await verifyWith(
      () => ({ manifest, anchor: 'shop', replay: join(folder, 'demo', `${recording}.jsonl.gz`) }),
      display,
    );
    display.showReport(report);
    output.write('\n');
    allAsRecorded &&= report.status === status;
  }
  return allAsRecorded;
}
