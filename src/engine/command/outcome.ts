import { inOrderOfBlame } from '../../diagnose/findings.js';
import { traitsOf } from '../../model/codes.js';
import { finding } from '../../model/errors.js';
import type { Finding } from '../../types.js';
import type { Conclusion } from '../conclude.js';

/** These say more than that the command failed: it was told to stop, or it went to another cluster. */
const OUTRANK_FAILURE = ['cancelled', 'kubeconfig-invalid'];

/** Adds "Nothing was run" to the conclusion of a run that ended before its command started. */
export function withNothingRun(conclusion: Conclusion): Conclusion {
  const [first, ...rest] = conclusion.findings;
  if (!first) return conclusion;
  return { ...conclusion, findings: [{ ...first, message: `${first.message} Nothing was run.` }, ...rest] };
}

/** A command that failed is a FAIL, even where nothing could be judged. */
export function withExitCode(conclusion: Conclusion, exitCode: number): Conclusion {
  const { status, findings } = conclusion;
  if (!exitCode) return conclusion;
  const failed = finding('command-failed', `The deploy command failed with exit code ${exitCode}.`, {
    exit_code: exitCode,
  });
  if (status === 'ERROR') {
    const [error, ...rest] = findings as [Finding, ...Finding[]];
    return OUTRANK_FAILURE.includes(error.code)
      ? { ...conclusion, findings: [error, ...inOrderOfBlame([failed, ...rest])] }
      : { ...conclusion, status: 'FAIL', findings: [failed, ...findings] };
  }
  const causes = findings.filter(explainsFailure);
  const others = findings.filter((each) => !causes.includes(each));
  return { ...conclusion, status: 'FAIL', findings: [...causes, failed, ...others] };
}

/** Whether a finding may be why the command failed. A missing version or an unmet check only follows from that. */
function explainsFailure(each: Finding): boolean {
  const isSymptom =
    each.cause === 'version' ||
    traitsOf(each).usual === 'step' ||
    ['wait-for-unmet', 'http-check-failed', 'advisory-raised'].includes(each.code);
  return each.severity === 'error' && !isSymptom;
}
