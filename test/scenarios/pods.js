// What scenarios run in pods, and ask of them.
import { IDLE } from '../cluster/registry.js';

export { IDLE };
export const SERVE = `httpd -p 8080; ${IDLE}`;
export const NEVER_READY = { tcpSocket: { port: 9090 }, periodSeconds: 2 };
export const stopsAfter = (seconds) => IDLE.replace('exit 0', `sleep ${seconds}; exit 0`);

/** Fields of a container that fails its first starts, and of its pod. */
export function failingAtFirst(times) {
  return {
    container: {
      script: `echo >> /state/starts; [ $(wc -l < /state/starts) -gt ${times} ] || exit 1; ${SERVE}`,
      readinessProbe: { tcpSocket: { port: 8080 }, periodSeconds: 1 },
      volumeMounts: [{ name: 'state', mountPath: '/state' }],
    },
    pod: { volumes: [{ name: 'state', emptyDir: {} }] },
  };
}

export const isReady = (pod) =>
  pod.status.conditions?.some(({ type, status }) => type === 'Ready' && status === 'True');
export const restarts = (pod) => pod.status.containerStatuses?.[0].restartCount ?? 0;
export const isOn = (tag) => (pod) => isReady(pod) && pod.spec.containers[0].image.endsWith(`:${tag}`);
export const allOn = (tag, amount) => (pods) => {
  const live = pods.filter(({ status }) => !['Succeeded', 'Failed'].includes(status.phase));
  return live.length === amount && live.every(isOn(tag));
};
export const somePhase = (phase) => (pods) => pods.some((pod) => pod.status.phase === phase);

export const crashing = (words) => ({ script: `echo ${words}; exit 1`, readinessProbe: NEVER_READY });
/** It answers /version with `text`, on the port `http`. */
export const answering = (text, port = 'http') => ({
  script: `mkdir /www; echo '${text}' >/www/version; httpd -p 8080 -h /www; ${IDLE}`,
  ports: [{ name: port, containerPort: 8080 }],
  readinessProbe: { tcpSocket: { port: 8080 }, periodSeconds: 1 },
});
export const readyAfter = (seconds) => ({
  script: `trap 'exit 0' TERM; sleep ${seconds} & wait; ${SERVE}`,
  readinessProbe: { tcpSocket: { port: 8080 }, periodSeconds: 1 },
});

export const env = (values) => ({ env: Object.entries(values).map(([name, value]) => ({ name, value })) });
/** For inputs that stand in place of the table's manifest. */
export const NO_MANIFEST = { manifest: '', anchor: '' };
/** The kubectl of 1.30 reads a file that begins with a brace as JSON, and fails at the first `---`. */
export const render = (...objects) => objects.map((each) => `---\n${JSON.stringify(each)}\n`).join('');

/** Beside a healthy api, a worker crashes with "no queue", and is deleted some seconds into the run. */
export const deletesCrashingWorkerAfter = (seconds) => async (s) => {
  await s.apply(s.deployment('api', 'api:v2'), s.deployment('worker', s.container('worker:v2', crashing('no queue'))));
  await s.until((pods) => pods.some(restarts));
  s.verify();
  await s.pause(seconds);
  await s.kubectl('delete', 'deployment/worker');
};
