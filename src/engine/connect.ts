import { chooseConnection } from '../cluster/kubeconfig/select.js';
import { LiveSource } from '../cluster/live.js';
import { FORMAT_VERSION } from '../cluster/recording/format.js';
import { Recorder } from '../cluster/recording/recorder.js';
import type { Source } from '../cluster/source.js';
import { withTimeLimit } from '../cluster/time-limit.js';
import type { Criteria } from '../judge/criteria.js';
import { badInput } from '../model/errors.js';
import { ALL_NAMESPACES } from '../model/resource.js';
import { isHidden } from '../model/template/fields.js';
import { parseHttp, readHeaders } from '../options/http.js';
import { criteriaOf, needsCluster, readExpectation, readOptions, scopeOf } from '../options/settings.js';
import type { Inputs, Values } from '../options/table.js';
import { duration } from '../text/words.js';
import { WRAPS_COMMAND } from './command/news.js';
import { namespacesOfCommand } from './namespaces.js';

/** A run that does not wait still has to get its one view. */
export const ONE_LOOK = 30_000;

export function deadlineOf({ timeout }: Values): number {
  return timeout || ONE_LOOK;
}

/** All that is known before the first view. */
export interface Plan {
  values: Values;
  criteria: Criteria;
  source: Source;
  /** The source, or the one that it records. Undefined in a replay. */
  live: LiveSource | undefined;
  deadline: number;
  withCluster: boolean;
}

interface Launch {
  /** On `performance.now`. */
  launched: number;
  jobAge: number | undefined;
  signal: AbortSignal;
  /** That of the deploy command. */
  env: NodeJS.ProcessEnv;
}

/** Reads the inputs and opens the source. `onOpen` gets that at once, since it has to be closed whatever follows. */
export async function prepare(
  inputs: Inputs,
  { launched, jobAge, signal, env }: Launch,
  onOpen: (source: Source) => void,
): Promise<Plan> {
  const options = readOptions(inputs);
  const deadline = deadlineOf(options);
  const open = (withCluster?: boolean) =>
    withTimeLimit(deadline, signal, (limit) => openSource(options, limit, withCluster));
  const replayed = options.replay ? await open() : undefined;
  const values = replayed ? withRecordedCommand(options, replayed) : options;
  if (values.run && values['dry-run'])
    throw badInput(
      'dry-run cannot be used with a deploy command, which would deploy for real.',
      'Leave dry-run out. To judge only once after the command, set timeout to 0.',
    );
  // A pipe may never end.
  const expectation = await withTimeLimit(deadline, signal, (limit) => readExpectation(values, limit));
  const withCluster = needsCluster(values, expectation);
  const opened = replayed ?? (await open(withCluster));
  const source = values.record
    ? new Recorder(opened, values.record, formatVersionFor(values), values['log-lines'] > 0)
    : opened;
  onOpen(source);
  signal.throwIfAborted();

  // The source's clock starts only now, and reading large files takes seconds.
  const delay = performance.now() - launched;
  if (values.since && 'ago' in values.since && !replayed) values.since.ago += delay;
  if (values.run) source.pin(WRAPS_COMMAND, () => true);
  const dryRun = values['dry-run'] || !values.timeout || source.isStill;
  const inferredNamespaces = await namespacesOfCommand(values, source, env, deadline);
  const scope = { ...scopeOf(values, inferredNamespaces ?? source.target.namespaces), inferredNamespaces };
  const given = {
    ...criteriaOf(values, expectation, scope, dryRun),
    jobAge: source.pin('job age', () => (jobAge === undefined || replayed ? undefined : jobAge + delay)),
  };
  const criteria = values.record || replayed ? withPinnedValues(given, source) : given;
  return { values, criteria, source, live: opened instanceof LiveSource ? opened : undefined, deadline, withCluster };
}

export function describePlan({ values, criteria, source, deadline, withCluster }: Plan): string {
  const { context, server } = source.target;
  const cluster = `${values.replay ? 'Replaying context' : 'Context'} ${context}${server && `, server ${server}`}, namespace ${criteria.namespaces.join(', ')}`;
  const where = withCluster ? cluster : `${values.replay ? 'Replaying' : 'Asking'} URLs, with no cluster`;
  const how = criteria.dryRun ? 'judging once' : `waiting up to ${duration(deadline / 1000)}`;
  return `${where}; ${how}${values.run ? ' after the deploy command' : ''}.`;
}

function formatVersionFor({ run, namespace }: Values): number {
  return run || namespace?.includes(ALL_NAMESPACES) ? FORMAT_VERSION : 1;
}

/** A recording that holds a command is replayed as one, whether or not `run` is given. */
function withRecordedCommand(values: Values, replayed: Source): Values {
  if (replayed.pin(WRAPS_COMMAND, () => false)) return { ...values, run: { words: [] } };
  if (!values.run) return values;
  throw badInput(
    'run is given, but the replayed file holds no deploy command.',
    'Leave run out and say what to verify, as with workloads: all, or replay a recording of a run with a command.',
  );
}

export async function openSource(values: Values, signal: AbortSignal, withCluster = true): Promise<Source> {
  const rules = parseHttp(values.http ?? []);
  const headers = await readHeaders(values['http-headers'], signal, rules);
  if (values.replay) return (await import('../cluster/recording/open.js')).openReplay(values.replay, signal, rules);
  if (!withCluster) return new LiveSource(undefined, headers);
  return new LiveSource(
    await chooseConnection({
      kubeconfig: values.kubeconfig,
      context: values.context,
      gkeProject: values['gke-project'],
      signal,
    }),
    headers,
  );
}

/**
 * Hidden values are compared by fingerprints that mean nothing in another process. So a recording keeps those of the
 * rendered files beside the cluster's, and a replay uses them. One that the recording lacks is not compared, and the
 * report says so.
 */
export function withPinnedValues(criteria: Criteria, source: Source): Criteria {
  const { expected } = criteria;
  if (expected.type !== 'rendered') return criteria;
  const workloads = expected.workloads.map((workload) => {
    const fields = Object.entries(workload.template?.fields ?? {});
    const key = `rendered ${workload.kind.name}/${workload.namespace}/${workload.name}`;
    const pinned = source.pin(key, () => Object.fromEntries(fields.filter(([field]) => isHidden(field)))) ?? {};
    const kept = fields.map(([field, value]) => [field, isHidden(field) ? pinned[field] : value]);
    const compared = kept.filter(([, value]) => value !== undefined);
    return {
      ...workload,
      template: { fields: Object.fromEntries(compared) },
      lacksValues: compared.length < kept.length,
    };
  });
  return { ...criteria, expected: { ...expected, workloads } };
}
