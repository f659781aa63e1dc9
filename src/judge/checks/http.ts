import { RunError } from '../../model/errors.js';
import {
  type HttpAnswer,
  type HttpRead,
  type HttpRule,
  type HttpStage,
  isRefusal,
  isUrlRule,
  type ServiceTarget,
  TIMES_RUNNING,
  type UrlTarget,
} from '../../model/http.js';
import { SERVICES, type Service, type ServicePort, targetPortIn } from '../../model/network.js';
import { newestFirst, type Pod } from '../../model/objects.js';
import { isReady, PODS } from '../../model/pods.js';
import { roleText } from '../../model/resource.js';
import { didYouMean } from '../../text/nearest.js';
import { clip, groupBy, some } from '../../text/words.js';
import type { Issue } from '../issue.js';
import { POLL_OFTEN } from '../timing.js';
import type { CheckContext, CheckFor, CheckIssue } from './check.js';
import {
  describePorts,
  describeSelected,
  mismatchOf,
  Ownership,
  refOfObject,
  selectingServices,
} from './traffic/services.js';

/** Checks the lines of the `http` input. The requests start once everything else is done. */
export const httpCheck: CheckFor = (criteria) => {
  const { http } = criteria;
  if (!http.length) return undefined;
  return {
    feeds: http.every(isUrlRule) ? [] : [PODS, SERVICES].map((resource) => ({ resource, need: 'required' })),
    runs: 'always',
    standsAlone: true,
    issues(context) {
      if (!context.isSettled) return [];
      return http.flatMap((rule) =>
        isUrlRule(rule) ? urlIssues(rule, context) : serviceIssues(rule as HttpRule<ServiceTarget>, context),
      );
    },
  };
};

/**
 * A wrong answer from a URL never ends the wait, because DNS, a certificate or a load balancer may follow the pods by
 * minutes.
 */
function urlIssues(rule: HttpRule<UrlTarget>, { lookups }: CheckContext): Issue[] {
  const answer = lookups.answerTo({ type: 'http', ...rule, every: POLL_OFTEN })?.value;
  if (!answer) return [unanswered(rule)];
  return answer.failure ? [wrongAnswer(rule, answer)] : [];
}

const MOST_PODS_ASKED = 20;

type ServiceRule = HttpRule<ServiceTarget>;

/** For a `service/…` line, each Ready pod behind the Service is asked through the API server. */
function serviceIssues(rule: ServiceRule, context: CheckContext): CheckIssue[] {
  const { namespaces, view } = context;
  // In a run on every namespace, another team's Service of that name must get neither the request nor its headers.
  const all = view.all(SERVICES).filter(({ namespace }) => !namespaces.length || namespaces.includes(namespace));
  const named = all.filter(({ name }) => name === rule.target.service);
  if (named.length) return named.flatMap((service) => issuesOf(rule, service, context));
  const nearMiss = didYouMean(
    rule.target.service,
    all.map(({ name }) => name),
  );
  const why = `there is no Service ${rule.target.service}. ${nearMiss}`;
  return [{ ...unmetLine(rule, why), nextStep: 'Check the name of the Service, and the namespace.' }];
}

function issuesOf(rule: ServiceRule, service: Service, context: CheckContext): CheckIssue[] {
  const object = refOfObject(SERVICES, service);
  const cannotAsk = (why: string, nextStep: string) => [{ ...unmetLine(rule, why), object, nextStep }];
  const [selecting] = selectingServices([service], context.view);
  if (!selecting)
    return cannotAsk(
      'the Service has no selector, so it has no pods to ask',
      'Write a URL in the http line instead of service/NAME.',
    );
  const { ports } = service.spec;
  const port = portNamed(rule.target.port, ports);
  if (!port) {
    const why = ports.length ? `the Service has only port ${describePorts(ports)}` : 'the Service has no port';
    return cannotAsk(why, "Name a port of the Service, not the container's.");
  }
  const ready = selecting.pods.filter((pod) => isReady(pod) && targetPortIn(port, pod.spec.containers) !== undefined);
  if (!ready.length) {
    const own = selecting.pods[0] ?? new Ownership(context).workloadOf(selecting)?.state.current[0];
    const mismatch = own
      ? mismatchOf(service, own, [port])
      : `Its selector wants ${describeSelected(service.spec)}, which no pod has.`;
    const why = `no Ready pod is behind the Service. ${mismatch ?? ''}`;
    return cannotAsk(why, "Check that its pods run and are Ready, and the Service's selector and targetPort.");
  }

  const asked = sampleOf(ready).map((pod) => ({
    pod,
    answer: context.lookups.answerTo(readOf(rule, pod, port))?.value,
  }));
  const refusal = asked.find(({ answer }) => answer && isRefusal(answer))?.answer;
  if (refusal) throw proxyForbidden(service.namespace, refusal);
  const failed = asked.flatMap(({ pod, answer }) => (answer?.failure ? [{ pod, answer }] : []));
  if (!failed.length) return asked.every(({ answer }) => answer) ? [] : [{ ...unanswered(rule), object }];

  return [...groupBy(failed, ({ answer }) => isFinalAnswer(answer))].map(([isFinal, group]) => {
    const pods = group.map((each) => each.pod);
    const [{ pod, answer }] = group;
    const workload = context.assessments.find(({ state }) => state.current.includes(pod));
    const share = asked.length > 1 ? ` (${pods.length} of the ${asked.length} pods that were asked)` : '';
    return {
      ...wrongAnswer(rule, answer, `${pods.length > 1 ? 'pods' : 'pod'} ${some(pods.map(({ name }) => name))}${share}`),
      object,
      workload,
      pods,
      container: containerServing(pod, port),
      ends: isFinal ? 'grace' : undefined,
      // If no judged workload shows that the rollout is over, the grace period starts again whenever the pods change.
      topic: [rule.line, !isFinal, workload ? '' : keyOfPods(selecting.pods)].join(' '),
    };
  });
}

/** Whether the answer is the pod's own, and final. A 429 only says to ask again later, even if the pod sent it. */
function isFinalAnswer({ failure, status }: HttpAnswer): boolean {
  return failure?.stage !== 'proxy' && failure?.stage !== 'front' && status !== 429;
}

function portNamed(name: string | undefined, ports: readonly ServicePort[]): ServicePort | undefined {
  const overTcp = ports.filter(({ protocol = 'TCP' }) => protocol === 'TCP');
  return overTcp.find((each) => name === undefined || name === String(each.port) || name === each.name);
}

/** Picks the pods to ask, starting with the oldest of each owner, because a stale pod is most likely among those. */
function sampleOf(pods: readonly Pod[]): Pod[] {
  const byOwner = groupBy(pods.toSorted(newestFirst).reverse(), (pod) => pod.owner?.uid);
  return [...byOwner.values()]
    .flatMap((siblings) => siblings.map((pod, rank) => ({ pod, rank })))
    .sort((a, b) => a.rank - b.rank)
    .slice(0, MOST_PODS_ASKED)
    .map(({ pod }) => pod);
}

function readOf(rule: ServiceRule, pod: Pod, port: ServicePort): HttpRead & { every: number } {
  const target = {
    namespace: pod.namespace,
    pod: pod.name,
    uid: pod.uid,
    port: targetPortIn(port, pod.spec.containers) as number,
    path: rule.target.path,
    mayUseTls: /443$/.test(String(port.port)) || /https|tls/i.test(`${port.name} ${port.appProtocol} ${port.target}`),
  };
  return { type: 'http', ...rule, target, every: POLL_OFTEN };
}

/** The container that declares the port, or else the pod's only container. */
function containerServing({ spec: { containers } }: Pod, port: ServicePort): string | undefined {
  const number = targetPortIn(port, containers);
  const [only, other] = containers.filter(({ role }) => role !== 'init');
  const declaring = containers.find(({ ports = {} }) => Object.values(ports).some((each) => each === number));
  return (declaring ?? (other ? undefined : only))?.name;
}

function keyOfPods(pods: readonly Pod[]): string {
  return `${pods.length} ${pods.filter(isReady).length} ${pods.toSorted(newestFirst)[0]?.uid}`;
}

function proxyForbidden(namespace: string, { failure }: HttpAnswer): RunError {
  const needed = `pods/proxy in namespace ${namespace}, which a service/ line of http needs: ${failure?.why.replace(/\.$/, '')}.`;
  if (failure?.stage === 'front')
    return new RunError(
      'access-denied',
      `A gateway before the API server refuses ${needed}`,
      "Write a URL in the http line, or allow it in the gateway's own roles, such as Teleport's. A Role in the cluster does not help.",
    );
  const role = roleText('kube-rollcall-http', namespace, [{ group: '', resources: ['pods/proxy'], verbs: ['get'] }]);
  return new RunError(
    'access-denied',
    `This account may not get ${needed}`,
    `Write a URL in the http line, or apply this and bind it to the account. It lets the account reach any port of any pod there:\n${role}`,
  );
}

// The messages for a line of the `http` input that does not hold.

const STAGES: Record<HttpStage, [words: string, nextStep: string]> = {
  lookup: ['the name lookup failed', 'Check the host name, and that the runner can resolve it.'],
  connection: [
    'the connection failed',
    'Check that the runner can reach that address (firewall, VPN, proxy), and that its balancer has a backend.',
  ],
  certificate: [
    'the certificate was refused',
    'Check the certificate that this host serves. For a private CA, set SSL_CERT_FILE or NODE_EXTRA_CA_CERTS.',
  ],
  status: ['the status is wrong', "Check the line's path and status=, and the application's log."],
  content: [
    'the content is wrong',
    'Check that the new build was pushed and is the one that answers here, and that the http line expects the right content.',
  ],
  proxy: [
    "the API server's proxy cannot reach the pod",
    'Check that the pod listens on that port and not only on localhost, and that no NetworkPolicy, mesh or firewall keeps the API server out. If one does, write a URL in the http line instead of service/NAME.',
  ],
  front: [
    "the API server, or a gateway before it, answered in the pod's place",
    'Check that the gateway passes pods/proxy on, and its rate limit. Otherwise write a URL in the http line instead of service/NAME.',
  ],
  forbidden: ['the API server refused', 'Grant get on pods/proxy.'],
};

function unmetLine({ line }: Pick<HttpRule, 'line'>, why: string, who?: string): Issue {
  return {
    code: 'http-check-failed',
    topic: line,
    message: `"${clip(line, 500)}" does not hold${who ? ` for ${who}` : ''}: ${why}`,
  };
}

export function unanswered(rule: HttpRule): Issue {
  const nextStep = 'Check that it can be reached. A replay needs the very line that was recorded.';
  return { ...unmetLine(rule, 'there is no answer'), nextStep, gist: '' };
}

/** `who` names the pods that gave the answer. */
function wrongAnswer(rule: HttpRule, answer: HttpAnswer, who?: string): Issue {
  const { failure: { stage = 'status', why = '' } = {}, status, body, heldBefore, withheld } = answer;
  const [words, nextStep] = STAGES[stage];
  const answered = `The answer was HTTP ${status}, ${body ? `and starts "${body}".` : 'with no body.'}`;
  const mix = `${heldBefore} of ${TIMES_RUNNING} requests had succeeded before this one, so old and new may still be mixed.`;
  const sentences = [`${words} (${why}).`, heldBefore && mix, status && stage !== 'front' && answered];
  const lacksHeaders = withheld?.length && stage === 'status' && (status === 401 || status === 403);
  return {
    ...unmetLine(rule, sentences.filter(Boolean).join(' '), who),
    nextStep: lacksHeaders
      ? `The API server's proxy does not pass on ${some(withheld)}. Write a URL in the http line, or a path that needs no login.`
      : nextStep,
    gist: `${stage} ${status}`,
  };
}
