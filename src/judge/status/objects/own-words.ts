/** What a status means where it keeps to no convention: `phase: UpdateFailed`, `health: yellow`, `Reconciled=False`. */

import { FIELD_NAMES, FRACTION, type PartCondition, type StatusField } from '../../../model/object-status.js';
import { explained } from '../../../model/objects.js';

export type Meaning = 'ready' | 'waiting' | 'failed';

/** One thing that a status says, and what that means. */
export interface Statement {
  state: Meaning;
  text: string;
}

const anyOf = (words: string) => new RegExp(`^(${words.trim().split(/\s+/).join('|')})$`);

/** The words of a reason that make a conventional condition `failed`. */
const ERRORS = anyOf('err errors? errored exception fail fails failed failing failures? invalid denied');
const TROUBLES = anyOf(`
  aborted backoff blocked broken canceled cancelled conflict conflicted crash crashed critical degraded down exceeded
  expired fatal forbidden lost misconfigured mismatch red refused rejected stalled terminal timeout unable unauthorized unhealthy
  unreachable unrecoverable unschedulable unsupported`);
const WORK = anyOf(`
  creating deleting deploying incomplete initializing installing issuing missing new offline partial partially pending
  progress progressing provisioning queued reconciling restarting rolling scaling starting submitted terminating
  unknown updating upgrading wait waiting yellow`);
const SUCCESSES = anyOf(`
  accepted active admitted applied approved attached available bound complete completed configured connected created
  deployed done enabled established exists finished found green healthy initialized installed issued ok online
  operational programmed provisioned reachable ready reconciled registered resolved running scheduled serving stable
  succeeded success successful successfully sync synced synchronized true updated valid validated`);
const PAUSES = anyOf('paused suspended hibernated hibernation inactive');
const NEGATIONS = anyOf('no non not out without');

/** `NotAllPodsReady`, `PENDING_RERUN` and `Setting up primary` all become lower-case words. */
function wordsOf(text = ''): string[] {
  return (text.match(/[A-Z]+(?![a-z])|[A-Z]?[a-z]+/g) ?? []).map((word) => word.toLowerCase());
}

/** Whether a word is there, and no negation comes before it, as one does in `NoErrors`. */
function says(text: string | undefined, ...lists: RegExp[]): boolean {
  const words = wordsOf(text);
  const at = words.findIndex((word) => lists.some((list) => list.test(word)));
  return at >= 0 && !NEGATIONS.test(words[at - 1] ?? '');
}

export function speaksOfError(text: string | undefined): boolean {
  return says(text, ERRORS);
}

export function speaksOfPause(text: string | undefined): boolean {
  return says(text, PAUSES);
}

function meaningOf(text: string | undefined): Meaning | undefined {
  if (says(text, ERRORS, TROUBLES)) return 'failed';
  if (says(text, WORK)) return 'waiting';
  const words = wordsOf(text);
  const success = words.findIndex((word) => SUCCESSES.test(word.replace(/^(un|dis)/, '')));
  if (success < 0) return undefined;
  const isNegated =
    !SUCCESSES.test(words[success] ?? '') || words.slice(0, success).some((word) => NEGATIONS.test(word));
  return isNegated ? 'waiting' : 'ready';
}

export function describeCondition(condition: PartCondition): string {
  return `${condition.type} is ${condition.status}${condition.part ? ` for ${condition.part}` : ''}${explained(condition)}`;
}

export function statementsOfConditions(conditions: readonly PartCondition[]): Statement[] {
  return conditions.flatMap((condition) => {
    const state = meaningOfCondition(condition);
    return state ? [{ state, text: describeCondition(condition) }] : [];
  });
}

function meaningOfCondition({ type, status, reason }: PartCondition): Meaning | undefined {
  const named = meaningOf(type);
  if (named === 'failed') return status === 'True' ? 'failed' : undefined;
  if (status === 'True' && named === 'ready') return speaksOfError(reason) ? 'failed' : 'ready';
  // As on a Deployment, `Progressing` may stay True once all is done.
  if (status === 'True') return meaningOf(wordsOf(reason).slice(-2).join(' ')) === 'ready' ? undefined : named;
  if (meaningOf(reason) === 'failed' || (named === 'ready' && /NotFound/.test(reason ?? ''))) return 'failed';
  // What is idle, or has ended, is neither active nor running.
  return named === 'ready' && !/(Active|Running|Enabled)$/.test(type) ? 'waiting' : undefined;
}

export function statementsOfFields(fields: Readonly<Record<string, StatusField>>): Statement[] {
  const entries = Object.entries(fields);
  const first = (pattern: RegExp) => entries.find(([name]) => pattern.test(name))?.[1];
  const [explanation, wanted] = [first(FIELD_NAMES.explanation), first(FIELD_NAMES.wantedCount)];
  return entries.flatMap(([name, value]) => {
    const state = meaningOfField(name, value, wanted);
    const amount = typeof value === 'number' ? ` of ${wanted}` : '';
    const why = explanation && state !== 'ready' ? ` (${explanation})` : '';
    return state ? [{ state, text: `${name} is ${value}${amount}${why}` }] : [];
  });
}

function meaningOfField(name: string, value: StatusField, wanted: StatusField | undefined): Meaning | undefined {
  if (typeof value === 'number') {
    if (!FIELD_NAMES.readyCount.test(name) || typeof wanted !== 'number') return undefined;
    return value < wanted ? 'waiting' : 'ready';
  }
  if (FIELD_NAMES.error.test(name)) return 'failed';
  if (FIELD_NAMES.explanation.test(name)) return undefined;
  const [, ready, all] = FRACTION.exec(String(value)) ?? [];
  if (all) return Number(ready) < Number(all) ? 'waiting' : 'ready';
  if (/^(true|false)$/i.test(String(value)))
    return meaningOfCondition({ type: name, status: /true/i.test(String(value)) ? 'True' : 'False' });
  const meaning = meaningOf(String(value));
  // A state such as `ApplyingChanges` or `Setting up primary` names work that is going on.
  const isAtWork = wordsOf(String(value)).some((word) => word.endsWith('ing') && !SUCCESSES.test(word));
  return meaning ?? (isAtWork ? 'waiting' : undefined);
}
