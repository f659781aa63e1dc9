/** The one answer to "has the deploy reached this workload?". */

import { imagesIn, newestFirst, type Pod, timeOf } from '../../model/objects.js';
import { isFinished } from '../../model/pods.js';
import { count, some } from '../../text/words.js';
import { blocks, type Issue } from '../issue.js';
import { describePods, endsUnlessOperated, restartCommand } from '../status/kinds/replicas.js';
import { hasVersion } from '../versions/matchers.js';
import { byRendered, isAsRendered, isMadeSince } from './as-rendered.js';
import {
  type Arrival,
  type ArrivalRule,
  type ArrivalSignal,
  awaited,
  type InspectedMember,
  isJudgedForHealthOnly,
  type Member,
} from './deploy.js';
import { hasName } from './narrowing.js';
import { replacementOf } from './rollback.js';

const byVersions: ArrivalRule = ({ versions }) => (versions.every((each) => each.fits) ? undefined : awaited());

const RULES: readonly ArrivalRule[] = [byVersions, byTag, byRendered, byHeldPods, bySince, byCommand];

export function arrivalOf(member: InspectedMember): { arrival: Arrival; issues: Issue[] } {
  const signals = RULES.flatMap((rule) => rule(member) ?? []);
  const replacement = replacementOf(member);
  const known = { isAsRendered: isAsRendered(member) };
  // That the new template is not the expected one goes without saying.
  if (replacement && blocks(replacement))
    return { arrival: { ...known, state: 'replaced', mayBeDeploy: false }, issues: [replacement] };
  return {
    arrival: {
      ...known,
      state: signals.every(({ arrival }) => arrival === 'arrived') ? 'arrived' : 'awaited',
      mayBeDeploy: signals.every(({ arrival }) => arrival !== 'awaited'),
    },
    issues: [...[...member.versions, ...signals].flatMap((each) => each.issues), ...(replacement ? [replacement] : [])],
  };
}

/** Until a command has ended, more of its deploy may follow. Only a template that it has brought can be that deploy. */
function byCommand({ deploy: { stage }, change, template }: InspectedMember): ArrivalSignal | undefined {
  if (stage !== 'applying' && stage !== 'awaiting-operator') return undefined;
  const isBrought =
    change && (change.how === 'ran' || change.how === 'created' || template?.hash !== change.before?.template?.hash);
  return { arrival: isBrought ? 'unsure' : 'awaited', issues: [] };
}

/** A workload that is named must run something at the bare tag. One that only came along may be a database. */
function byTag(member: InspectedMember): ArrivalSignal | undefined {
  const {
    criteria: { expected, narrowing },
    matches,
    template,
  } = member;
  if (expected.type !== 'tag' || !matches.every((each) => each.isVersionFree)) return undefined;
  if (!narrowing?.workloads.some((name) => hasName(member, name))) return undefined;
  const images = some(imagesIn(template).map(({ image }) => image));
  return awaited({
    code: 'version-mismatch',
    message: `It is named in the inputs, but none of its images has the tag ${expected.tag}. It has ${images}.`,
    nextStep: 'Check that the deploy set this tag in it. If it runs no image of yours, take it out of workloads.',
  });
}

/** OnDelete or a partition may hold pods on an earlier template with the same images. That warns if whole templates are compared. */
function byHeldPods(member: InspectedMember): ArrivalSignal | undefined {
  const {
    object,
    state: { held = [], observed },
  } = member;
  if (!held.length || !observed || !comparesTemplates(member)) return undefined;
  return {
    arrival: 'arrived',
    issues: [
      {
        code: 'template-differs',
        severity: 'warning',
        ends: endsUnlessOperated(object),
        topic: 'held pods',
        pods: held,
        message: `The OnDelete strategy or a partition keeps these pods on an earlier template: ${describePods(held)}.`,
        nextStep: 'Delete those pods one at a time, or lower the partition.',
      },
    ],
  };
}

export function comparesTemplates({ written, change }: Member): boolean {
  return written !== undefined || change?.how === 'template';
}

/** With a tag that stays, only the age of the pods can show that a deploy has replaced them. */
function bySince(member: InspectedMember): ArrivalSignal | undefined {
  const { kind, object, state, deploy } = member;
  const cutoff = deploy.window.since;
  if (!cutoff || isJudgedForHealthOnly(member)) return undefined;
  const limit = `${new Date(cutoff).toISOString().replace('.000', '')} (since)`;
  if (kind.hasFinished?.(object)) return timeOf(object.created) < cutoff ? olderRun(member, limit) : undefined;

  // Pods of older revisions block as it is. The pods that a CronJob shows are those of its scheduled runs.
  const shown = state.runsToCompletion ? [] : (state.versionOnly ?? []);
  const live = [...state.current, ...(state.probablyCurrent ?? []), ...shown].filter((pod) => !isFinished(pod));
  const pods = live.filter((pod) => timeOf(pod.created) < cutoff);
  if (pods.length) return awaited({ ...podsTooOld(pods, limit), command: restartCommand(kind.name, object) });
  // With no pod to go by, whatever keeps them from being made may be an earlier deploy's trouble.
  const lacksPods = !live.length && state.desired > 0 && state.issues.length > 0;
  return lacksPods && !isMadeSince(member, cutoff) ? awaited() : undefined;
}

/** A Job that only came along, as under `workloads: all`, need not run again. It may be about to, though. */
function olderRun({ object, required, matches }: InspectedMember, limit: string): ArrivalSignal {
  const issue: Issue = {
    code: 'pods-too-old',
    message: `It was created at ${object.created}, before ${limit}, so this deploy has not run it.`,
    nextStep: 'Check that the deploy step deletes the Job and creates it again. If it is only left over, delete it.',
  };
  return required || matches.some(hasVersion) ? awaited(issue) : awaited();
}

function podsTooOld(pods: readonly Pod[], limit: string): Issue {
  const [newest] = pods.toSorted(newestFirst);
  return {
    code: 'pods-too-old',
    pods,
    message: `${count(pods.length, 'pod')} ${pods.length > 1 ? 'were' : 'was'} created before ${limit}, the newest at ${newest?.created}, so this deploy has not replaced ${pods.length > 1 ? 'them' : 'it'}.`,
  };
}
