import fc from 'fast-check';

fc.configureGlobal({ seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 200) });

// The engine also runs inside the test process, where it must not find the contributor's cluster.
process.env.KUBECONFIG = '/no/kubeconfig';
for (const name of Object.keys(process.env)) {
  if (/^(KUBERNETES_SERVICE_|(HTTPS?|NO)_PROXY$)/i.test(name)) delete process.env[name];
}
