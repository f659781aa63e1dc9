import type { Feed } from '../cluster/source.js';
import { changedBy } from '../diagnose/changed.js';
import { addHindsight, hindsightOn } from '../diagnose/changes/index.js';
import { addEvidence, deadNodes } from '../diagnose/evidence.js';
import { type Diagnosis, diagnosesOf, inOrderOfBlame } from '../diagnose/findings.js';
import { missingFindings } from '../diagnose/missing/index.js';
import { withNamespaceAdvice } from '../diagnose/missing/mistakes.js';
import { notesOn } from '../diagnose/notes.js';
import { addServing, unservedIn } from '../diagnose/serving.js';
import type { Criteria } from '../judge/criteria.js';
import type { Judge, Judgement } from '../judge/judge.js';
import { Lookups } from '../judge/lookups.js';
import { finding } from '../model/errors.js';
import { PODS } from '../model/pods.js';
import { keyOfRead, type Read } from '../model/reads.js';
import { ALL_NAMESPACES } from '../model/resource.js';
import type { View } from '../model/snapshot.js';
import { duration, groupBy, some, unique } from '../text/words.js';
import type { Finding, Status } from '../types.js';
import { namespacesInUse } from './namespaces.js';
import type { Observer } from './observer.js';
import type { Outcome } from './wait.js';

/** No run outlives its timeout by more than this. */
const DIAGNOSIS_BUDGET = 5000;
const OPTIONAL_FEEDS_AWAITED = 1500;

/** One read may name the object of the next. */
const MOST_ROUNDS = 4;

export interface Conclusion {
  status: Status;
  findings: Finding[];
  judgement?: Judgement;
  unserved?: ReadonlyMap<string, number | undefined>;
}

/** Explains a verdict. Only a check that blocks, as under `advisories: fail`, can still change it. */
export async function conclude(
  { status, ending, judgement: decisive }: Outcome & { judgement: Judgement },
  judge: Judge,
  observer: Observer,
  deadline: number,
  signal: AbortSignal,
): Promise<Conclusion> {
  const { source, snapshot: view, journal } = observer;
  const { criteria } = judge;
  // A little of the budget is left for writing the report.
  const until = Math.min(source.elapsed(), deadline) + DIAGNOSIS_BUDGET - 500;
  const wasLoading = observer.unread().length > 0;
  await observer.awaitOptional(Math.min(until, source.elapsed() + OPTIONAL_FEEDS_AWAITED), signal);
  // What the optional feeds have added explains, and decides nothing.
  const explained = wasLoading && status !== 'PASS' && observer.isFresh ? judge.judge(decisive.times) : decisive;
  const judgement = await withAnswers(() => judge.review(explained, status), observer, until);

  const diagnoses = diagnosesOf(judgement, criteria, source.target.context, ending);
  const lookBack = () => {
    const lookups = new Lookups(journal);
    const hindsight = hindsightOn(
      diagnoses,
      { view, journal, lookups, criteria },
      judgement.times,
      source.target.context,
    );
    return { hindsight, reads: lookups.reads };
  };
  const [{ hindsight }, more] = await Promise.all([
    withAnswers(lookBack, observer, until),
    deadNodes(diagnoses, { source, view, journal, until }),
    addEvidence(diagnoses, criteria.logLines, { source, view, journal, until }),
  ]);
  addHindsight(diagnoses, hindsight);
  addServing(diagnoses, judgement, journal);
  const findings = inOrderOfBlame([
    ...more,
    ...findingsOn(judgement, diagnoses, criteria, view),
    ...limitsOf(status, observer, criteria, deadline),
  ]);
  const inUse = namespacesInUse(criteria, { judgement, findings });
  const isSpread = inUse.length > 1 || inUse.includes(ALL_NAMESPACES);
  const changed = judgement.deploy.changes && changedBy(judgement.deploy.changes, judgement.assessments, isSpread);
  return {
    status: status === 'PASS' && !judgement.passes ? 'FAIL' : status,
    judgement: { ...judgement, changed },
    findings,
    unserved: unservedIn(judgement, journal),
  };
}

/** Makes the reads that some work wants, and then does the work again. */
async function withAnswers<T extends { reads: Read[] }>(
  work: () => T,
  { source, journal }: Observer,
  until: number,
): Promise<T> {
  for (let round = 0; ; round++) {
    const result = work();
    const unanswered = [...groupBy(result.reads, keyOfRead)].filter(([key]) => !journal.answers.has(key));
    if (!unanswered.length || round === MOST_ROUNDS) return result;
    await Promise.all(
      unanswered.map(async ([key, [read]]) => {
        journal.answers.set(key, { value: await source.read(read, until), at: source.now() });
      }),
    );
  }
}

/** All that can be said with no further read. */
export function findingsOn(
  judgement: Judgement,
  diagnoses: readonly Diagnosis[],
  criteria: Criteria,
  view: View,
): Finding[] {
  const findings = [...missingFindings(judgement, criteria, view), ...diagnoses.map((each) => each.finding)];
  return [...withNamespaceAdvice(findings, criteria), ...notesOn(judgement, criteria)];
}

/** What this run could not see. */
function limitsOf(status: Status, observer: Observer, criteria: Criteria, deadline: number): Finding[] {
  const { source } = observer;
  const findings = unreadFindings(observer.unread(), criteria);
  if (status === 'TIMEOUT' && source.elapsed() < deadline) {
    findings.push(
      finding(
        'replay-incomplete',
        `The recording ends after ${duration(source.elapsed() / 1000)}, before the timeout.`,
        { severity: 'warning' },
      ),
    );
  }
  const lacking = observer.unrecorded().filter((feed) => mayHideWorkloads(feed, criteria));
  if (lacking.length) {
    const message = `The recording does not hold ${unique(lacking.map(({ resource }) => resource.plural)).join(', ')}, so none of those was judged.`;
    findings.push(finding('replay-incomplete', message, { severity: 'warning' }));
  }
  const { expected } = criteria;
  const blind = expected.type === 'rendered' ? expected.workloads.filter((each) => each.lacksValues) : [];
  if (blind.length) {
    const message = `The recording was not made with these files, so env values, commands and annotations of ${some(blind.map((each) => each.component))} were not compared.`;
    findings.push(finding('replay-incomplete', message, { severity: 'warning' }));
  }
  if (source.isStill && status !== 'PASS' && !observer.snapshot.all(PODS).length) {
    findings.push(finding('replay-incomplete', 'The replayed file holds no pods.', { severity: 'warning' }));
  }
  return findings;
}

/** A built-in kind that should have been judged could hide a workload. Any other read only gives hints. */
function mayHideWorkloads({ resource }: Feed, { kinds, narrowing }: Criteria): boolean {
  const named = narrowing?.workloads ?? [];
  const isAllTyped = named.length > 0 && named.every(({ kind }) => kind);
  return !isAllTyped && !resource.group.includes('.') && kinds.some((kind) => kind.resource === resource);
}

function unreadFindings(unread: readonly Feed[], criteria: Criteria): Finding[] {
  return [...groupBy(unread, (feed) => mayHideWorkloads(feed, criteria))].map(([isWorkloads, feeds]) => {
    const types = unique(feeds.map(({ resource }) => resource.plural)).join(', ');
    return isWorkloads
      ? finding('not-checked', `This account may not list ${types}, so none of those was judged.`, {
          severity: 'warning',
          next_step: 'Grant list and watch on them, or name the types that matter, as in workloads: deployment/api.',
        })
      : finding('not-checked', `Not checked, because they could not be read: ${types}.`, { severity: 'info' });
  });
}
