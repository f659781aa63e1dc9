import { addEvidence, surroundingFindings } from '../diagnose/evidence.js';
import { type Diagnosis, diagnosesOf, inOrderOfBlame } from '../diagnose/findings.js';
import { missingFindings } from '../diagnose/missing.js';
import { notesOn } from '../diagnose/notes.js';
import { advise } from '../judge/checks/advisories.js';
import type { Criteria } from '../judge/criteria.js';
import type { Issue } from '../judge/issue.js';
import type { Judgement } from '../judge/judge.js';
import { finding } from '../model/errors.js';
import { PODS } from '../model/pods.js';
import { DISRUPTION_BUDGETS } from '../model/surroundings.js';
import type { Values } from '../options/table.js';
import { count, duration, some, unique } from '../text/words.js';
import type { Advisory, Finding, Status } from '../types.js';
import type { Observer } from './observer.js';
import type { Outcome, Wait } from './wait.js';

/** No run outlives its timeout by more than this. */
const DIAGNOSIS_BUDGET = 5000;
const OPTIONAL_FEEDS_AWAITED = 1500;

export interface Conclusion {
  status: Status;
  findings: Finding[];
  judgement?: Judgement;
  advisories?: Advisory[];
}

export interface Proceedings {
  values: Values;
  criteria: Criteria;
  observer: Observer;
  wait: Wait;
  deadline: number;
  signal: AbortSignal;
}

/** Explains a verdict. Only `advisories: fail` can still change it. */
export async function conclude({ status, ending }: Outcome, proceedings: Proceedings): Promise<Conclusion> {
  const { values, criteria, observer, wait, deadline, signal } = proceedings;
  const { source, snapshot } = observer;
  // A little of the budget is left for writing the report.
  const until = Math.min(source.elapsed(), deadline) + DIAGNOSIS_BUDGET - 500;
  const endedIn = wait.judgement?.assessments.find((each) => ending && each.issues.includes(ending));
  const advisoriesDecide = status === 'PASS' && values.advisories === 'fail';
  const wasLoading = observer.unread().length > 0;
  await observer.awaitOptional(
    advisoriesDecide ? until : Math.min(until, source.elapsed() + OPTIONAL_FEEDS_AWAITED),
    signal,
  );
  const judgement =
    wasLoading && status !== 'PASS' && observer.isFresh ? wait.rejudge() : (wait.judgement as Judgement);

  const isEnding = (issue: Issue, uid: string) =>
    uid === endedIn?.object.uid &&
    issue.ends !== undefined &&
    issue.code === ending?.code &&
    issue.container === ending.container;
  const diagnoses = diagnosesOf(judgement, source.target.context, isEnding);
  const [more] = await Promise.all([
    surroundingFindings(diagnoses, judgement, criteria.namespaces, { source, view: snapshot, until }),
    addEvidence(diagnoses, values['log-lines'], { source, view: snapshot, until }),
  ]);
  const advisories =
    values.advisories === 'off'
      ? []
      : advise(judgement.assessments, snapshot, values['advisories-ignore'] ?? [], (namespace) =>
          observer.has(DISRUPTION_BUDGETS, namespace),
        );
  const raised = advisoriesDecide ? advisories.map(advisoryFinding) : [];
  const findings = inOrderOfBlame([
    ...more,
    ...raised,
    ...findingsOn(judgement, diagnoses, proceedings),
    ...limitsOf(status, proceedings),
  ]);
  return { status: raised.length ? 'FAIL' : status, judgement, findings, advisories };
}

/** All that can be said with no further read. */
export function findingsOn(
  judgement: Judgement,
  diagnoses: readonly Diagnosis[],
  { criteria, observer: { snapshot } }: Proceedings,
): Finding[] {
  return [
    ...missingFindings(judgement, criteria, snapshot),
    ...diagnoses.map((each) => each.finding),
    ...judgement.unmetWaits,
    ...notesOn(judgement, criteria, snapshot),
  ];
}

function advisoryFinding({ id, why, fix, objects }: Advisory): Finding {
  const message = `The advisory ${id} applies to ${count(objects.length, 'workload')} (${some(objects.map(({ kind, name }) => `${kind}/${name}`))}). ${why}`;
  return finding('advisory-raised', message, { next_step: `${fix} Or list ${id} in advisories-ignore.` });
}

/** What this run could not see. */
function limitsOf(status: Status, { observer, deadline, values }: Proceedings): Finding[] {
  const { source } = observer;
  const unread = unique(observer.unread().map((feed) => feed.resource.plural));
  const findings = unread.length
    ? [
        finding('not-checked', `Not checked, because they could not be read: ${unread.join(', ')}.`, {
          severity: 'info',
        }),
      ]
    : [];
  if (values.replay && status === 'TIMEOUT' && source.elapsed() < deadline) {
    findings.push(
      finding(
        'replay-incomplete',
        `The recording ends after ${duration(source.elapsed() / 1000)}, before the timeout.`,
        { severity: 'warning' },
      ),
    );
  }
  if (source.isStill && status !== 'PASS' && !observer.snapshot.all(PODS).length) {
    findings.push(finding('replay-incomplete', 'The replayed file holds no pods.', { severity: 'warning' }));
  }
  return findings;
}
