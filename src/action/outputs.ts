import { failedComponents, objectsByUrgency, oneLine, rootCause } from '../report/sentences.js';
import { safeJson, safeLine } from '../text/safe.js';
import { clip } from '../text/words.js';
import type { Report } from '../types.js';
import type { OUTPUTS } from './inputs.js';

/** A job's outputs hold 1 MB together, counted in UTF-16. Linux takes 128 KiB in one environment variable. */
const MOST_BYTES = 120_000;

const fits = (json: string) => Buffer.byteLength(json) <= MOST_BYTES;

export function outputsOf(report: Report, reportFile: string): Record<keyof typeof OUTPUTS, string> {
  const failed = failedComponents(report);
  return {
    status: report.status,
    summary: clip(safeLine(oneLine(report)), 1000),
    cause: rootCause(report)?.code ?? '',
    'failed-components': largestFitting(failed.length, (most) => safeJson(failed.slice(0, most))),
    report: compactReport(report),
    'report-file': reportFile,
    duration: String(report.duration_seconds),
  };
}

/** Returns valid JSON that fits into an output. Where the report has to be cut, failures are kept longest. */
function compactReport(report: Report): string {
  const findings = report.findings.map(({ log: _log, ...rest }) => rest);
  const whole = safeJson({ ...report, findings });
  if (fits(whole)) return whole;

  const isFailing = (value: Report['details'][string]) => Number(Array.isArray(value) || value.status === 'FAIL');
  const details = Object.entries(report.details).sort(([, a], [, b]) => isFailing(b) - isFailing(a));
  const workloads = report.workloads.toSorted((a, b) => Number(b.status === 'FAIL') - Number(a.status === 'FAIL'));
  const objects = objectsByUrgency(report);
  return largestFitting(Math.max(details.length, workloads.length, objects.length, findings.length), (most) =>
    safeJson({
      ...report,
      truncated: true,
      details: Object.fromEntries(
        details
          .slice(0, most)
          .map(([name, value]) => [
            name,
            Array.isArray(value)
              ? value.slice(0, most)
              : { ...value, errors: value.errors.slice(0, most), workloads: value.workloads.slice(0, most) },
          ]),
      ),
      findings: findings.slice(0, most),
      workloads: workloads.slice(0, most),
      objects: report.objects && objects.slice(0, most),
      advisories: report.advisories.map((each) => ({ ...each, objects: each.objects.slice(0, most) })),
    }),
  );
}

function largestFitting(total: number, render: (most: number) => string): string {
  for (let most = total; ; most = Math.floor(most * 0.7)) {
    const json = render(most);
    if (!most || fits(json)) return json;
  }
}
