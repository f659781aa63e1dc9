import { saveLogs } from '../../diagnose/logs.js';
import { configMapsFrom } from '../../judge/checks/settings/config-maps.js';
import type { Times } from '../../judge/clock.js';
import { commandNotes } from '../../judge/deploy/changes.js';
import { isBeingApplied } from '../../judge/deploy/deploy.js';
import type { Judge, Judgement } from '../../judge/judge.js';
import { type Memory, noteSettings } from './changes.js';
import { noteIgnoredCrashes } from './pods.js';
import { noteStalls } from './stalls.js';
import { noteWorkloads } from './workloads.js';

/**
 * Judges the snapshot, and records in the journal what later judgements need. `elapsed` is the time since the run
 * began.
 */
export function judgeAndNote(judge: Judge, memory: Memory, times: Times, elapsed: number): Judgement {
  const { journal } = memory;
  Object.assign(journal, commandNotes({ view: memory.snapshot, journal, criteria: judge.criteria, times }));
  const first = judge.judge(times);
  noteSettings(journal, configMapsFrom(first.reads, journal), times.now);
  const judgement = noteIgnoredCrashes(journal, first, judge.criteria) ? judge.judge(times) : first;
  noteWorkloads(journal, judgement, elapsed);
  const nextLogAt = saveLogs(journal, memory.snapshot, judgement, judge.criteria.logLines);
  // Grace periods count from the end of a command.
  if (!isBeingApplied(judgement.deploy)) noteStalls(journal, judgement, elapsed);
  return { ...judgement, changesAt: Math.min(judgement.changesAt, nextLogAt) };
}
