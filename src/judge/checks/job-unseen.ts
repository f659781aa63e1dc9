import { explained, timeOf } from '../../model/objects.js';
import { EVENTS, eventsAmong } from '../../model/surroundings.js';
import type { RenderedWorkload } from '../criteria.js';
import { LONGEST_DEPLOY, POLL_SOMETIMES } from '../timing.js';
import type { CheckContext, CheckFor, CheckIssue } from './check.js';

/** Only one from the rendered files has a `file` and a `component`. */
type UnseenJob = Pick<RenderedWorkload, 'namespace' | 'name'> & Partial<RenderedWorkload>;

const ENDINGS =
  /^(Completed|BackoffLimitExceeded|DeadlineExceeded|PodFailurePolicy|MaxFailedIndexesExceeded|FailedIndexes)$/;

/** A rendered or applied Job that is absent may have run and been removed by its TTL. Only its events, which outlive it, can tell more. */
export const jobUnseenCheck: CheckFor = ({ expected }) => {
  const rendered = expected.type === 'rendered' ? expected.workloads.filter((each) => each.removesItself) : [];
  return {
    runs: 'always',
    issues(context) {
      const isRemoved = ({ component }: UnseenJob) =>
        context.components.some(({ name, whyAbsent }) => name === component && whyAbsent === 'removed');
      const applied = context.deploy.changes?.applied.unseenJobs ?? [];
      return [
        ...rendered.filter(isRemoved),
        ...applied.filter((job) => !rendered.some(({ name }) => name === job.name)),
      ].map((job) => issueOf(job, context));
    },
  };
};

function issueOf(
  { namespace, name, file, component }: UnseenJob,
  { assessments, lookups, times, deploy }: CheckContext,
): CheckIssue {
  const about = { object: { kind: 'Job', namespace, name }, file, component, isPast: true };
  const origin = file ? `It is in ${file}` : 'The deploy command applied it';
  if (!assessments.every((each) => each.arrival.mayBeDeploy))
    return { ...about, code: 'workload-missing', message: `${origin}, but was not found in the cluster.` };

  const all = lookups.list(EVENTS, { namespace, fieldSelector: 'involvedObject.kind=Job', every: POLL_SOMETIMES });
  const [latest, ...earlier] = eventsAmong(all, `Job/${name}`);
  // An earlier Job of this name says nothing of the latest.
  const finalEvent = [latest ?? [], earlier]
    .flat()
    .find(({ reason, aboutUid }) => ENDINGS.test(reason) && aboutUid === latest?.aboutUid);
  if (finalEvent && finalEvent.reason !== 'Completed') {
    const message = `It is gone, and its events show that it failed at ${finalEvent.at}${explained(finalEvent)}.`;
    return {
      ...about,
      code: 'job-failed',
      ends: 'grace',
      events: [finalEvent],
      message,
      nextStep: 'Run it again with a longer ttlSecondsAfterFinished, and read its log.',
    };
  }
  const evidence = finalEvent ? ` Its events show that one of this name completed at ${finalEvent.at}.` : '';
  const earliest = Math.max(times.startedAt - LONGEST_DEPLOY, deploy.window.notBefore);
  if (finalEvent && assessments.length && timeOf(finalEvent.at) >= earliest) {
    const message = `It is gone, and its events show that it completed at ${finalEvent.at}.`;
    return {
      ...about,
      code: 'job-unseen',
      severity: 'info',
      message,
      nextStep: 'Nothing, if this deploy started that run.',
    };
  }
  return {
    ...about,
    code: 'job-unseen',
    severity: assessments.length ? 'warning' : undefined,
    blocksIfStrict: file !== undefined,
    message: `${origin}, but this run never saw it. Kubernetes may have deleted it after its ttlSecondsAfterFinished.${evidence}`,
  };
}
