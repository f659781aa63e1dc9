import { configMapsFrom } from '../../judge/checks/settings/config-maps.js';
import type { Times } from '../../judge/clock.js';
import type { Criteria } from '../../judge/criteria.js';
import { changedSettings, changeOf, hasChangedOthers, stageOf, viewBefore } from '../../judge/deploy/changes.js';
import type { Changes, WorkloadChange } from '../../judge/deploy/command.js';
import { isInScope } from '../../judge/deploy/narrowing.js';
import type { Judge, Judgement } from '../../judge/judge.js';
import { deployedObject, fitsSelector, keyOfWorkload, RUNS, workloadsIn } from '../../judge/workloads.js';
import { noteJobLogs } from './causes.js';
import { type Memory, noteSettings } from './changes.js';
import { noteIgnoredCrashes } from './ignored-crashes.js';
import { noteStalls } from './stalls.js';
import { noteWorkloads } from './workloads.js';

/** Judges the view, and writes into the journal what later judgements need of this one. `elapsed` is the time since the run began. */
export function judgeAndNote(judge: Judge, memory: Memory, times: Times, elapsed: number): Judgement {
  const { journal } = memory;
  noteCommand(memory, judge.criteria, times);
  const first = judge.judge(times);
  noteSettings(journal, configMapsFrom(first.reads, journal), times.now);
  const judgement = noteIgnoredCrashes(journal, first, judge.criteria) ? judge.judge(times) : first;
  noteWorkloads(journal, judgement, elapsed, judge.criteria.logLines);
  noteJobLogs(memory, judgement, judge.criteria.logLines);
  // Grace periods count from the end of a command.
  if (!judge.criteria.wrapsCommand || journal.command?.end) noteStalls(journal, judgement, elapsed);
  return judgement;
}

export function noteCommand({ snapshot: view, journal }: Memory, criteria: Criteria, times: Times): void {
  const { command, changes: known } = journal;
  if (!criteria.wrapsCommand || known?.stage === 'final') return;
  if (!command || !journal.before) journal.before = viewBefore(view, journal, criteria);
  if (!command) return;

  const { before } = journal;
  const present = workloadsIn(view, { kinds: criteria.kinds }).filter(
    (each) => !deployedObject(each).deleted || journal.kept.has(each.object.uid),
  );
  const workloads = new Map<string, WorkloadChange>();
  for (const workload of present.filter((each) => fitsSelector(each, criteria) && isInScope(each, criteria))) {
    const key = keyOfWorkload(workload);
    const change = changeOf(workload, before, known?.workloads.get(key), view);
    if (change) workloads.set(key, change);
  }
  const keys = new Set(present.map(keyOfWorkload));
  const gone = [...before.workloads]
    .filter(([key, { isInScope }]) => isInScope && !keys.has(key))
    .map(([, each]) => each);
  const hasMadeAndRemoved = [...(known?.workloads.keys() ?? [])].some((key) => !keys.has(key));
  const changes: Changes = {
    stage: known?.stage ?? 'applying',
    workloads,
    deleted: gone.filter(({ ref }) => !RUNS.includes(ref.kind)),
    settings: command.seenAt === undefined ? new Set() : changedSettings(before, view),
    hasDoneMore:
      known?.hasDoneMore ||
      hasMadeAndRemoved ||
      (command.seenAt !== undefined && hasChangedOthers(before, command, view)),
  };
  changes.stage = stageOf(changes, command, times);
  journal.changes = changes;
}
