import { SERVE } from '../scenarios/pods.js';

export const LAST_WORDS = 'cannot open the orders database';

/** The image decides: one whose name holds "broken" crashes. */
const SCRIPT = `case $BUILD in *broken*) echo starting; echo ${LAST_WORDS}; exit 1;; esac; ${SERVE}`;

export const container = (image) => ({
  name: 'api',
  image,
  command: ['sh', '-c', SCRIPT],
  readinessProbe: { tcpSocket: { port: 8080 }, periodSeconds: 1 },
});

const labels = { app: 'api' };
const deployment = {
  apiVersion: 'apps/v1',
  kind: 'Deployment',
  metadata: { name: 'api' },
  spec: {
    selector: { matchLabels: labels },
    template: { metadata: { labels }, spec: { containers: [container('{{ .Values.image }}')] } },
  },
};

/** The files of a Helm chart in the folder `chart`. Its one value is `image`. */
export const CHART = {
  'chart/Chart.yaml': { apiVersion: 'v2', name: 'shop', version: '1.0.0' },
  'chart/templates/api.yaml': JSON.stringify(deployment, null, 2),
};
