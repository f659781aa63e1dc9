import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { onExit } from 'signal-exit';
import { adoptNewerTokens } from '../../cluster/credentials/oidc.js';
import { formatKubeconfig, invalidKubeconfig } from '../../cluster/kubeconfig/load.js';
import { chooseConnection } from '../../cluster/kubeconfig/select.js';
import type { AuthProvider, Connection } from '../../cluster/kubeconfig/types.js';
import { whyUnusable } from '../../files/read.js';
import type { Values } from '../../options/table.js';
import { quoted } from '../../text/words.js';

const LONGEST_READ = 5000;
/** Clients turn to the server in these variables when their kubeconfig is missing. */
const FALLBACK_VARIABLES = ['KUBERNETES_SERVICE_HOST', 'KUBERNETES_MASTER'];

/** Sends the deploy command to the watched cluster, without switching the context of the user's own kubeconfig. */
export class CommandKubeconfig {
  readonly env: NodeJS.ProcessEnv;
  /** Holds the private copy, if one is needed. */
  folder: string | undefined;
  private cancelRemovalAtExit = () => {};

  constructor(
    { kubeconfig, context, 'gke-project': project }: Values,
    private readonly watched: Connection,
    env: NodeJS.ProcessEnv,
  ) {
    this.env = { ...env };
    if (!(kubeconfig ?? context ?? project)) return;
    // A list of files will not do: Go clients take its first current context, and Python and Node clients its last.
    const { onlyFile, currentContext } = watched.kubeconfig;
    const file = onlyFile && currentContext === watched.context ? onlyFile : this.writeCopy();
    this.env.KUBECONFIG = file;
    // Terraform's providers do not read KUBECONFIG.
    if (!env.KUBE_CONFIG_PATH && !env.KUBE_CONFIG_PATHS) this.env.KUBE_CONFIG_PATH = file;
    // The inputs outrank this variable, which may name another namespace or a context that the file lacks.
    if (env.HELM_KUBECONTEXT !== watched.context) delete this.env.HELM_KUBECONTEXT;
    // A child that outlives the run will find the copy gone, and must then reach no cluster at all.
    if (this.folder) for (const name of FALLBACK_VARIABLES) delete this.env[name];
  }

  /** Returns the server that kubectl would go to now, unless it is the watched one. After a logout there is none. */
  async otherServer(): Promise<string | undefined> {
    const choosing = chooseConnection({ signal: AbortSignal.timeout(LONGEST_READ) }, this.env);
    const server = (await choosing.catch(() => undefined))?.server.href;
    return server === this.watched.server.href ? undefined : server?.replace(/\/$/, '');
  }

  /** Removes the private copy, after saving any OIDC tokens that the command refreshed in it. */
  remove(): void {
    if (!this.folder) return;
    this.keep();
    try {
      rmSync(this.folder, { recursive: true, force: true });
    } catch {
      // Only this user can read what is left, and the failure must not affect the verdict.
    }
  }

  /** Lets the private copy outlast this process. */
  keep(): void {
    this.cancelRemovalAtExit();
    for (const provider of this.oidcProviders()) adoptNewerTokens(provider);
  }

  private oidcProviders(): AuthProvider[] {
    const providers = [...this.watched.kubeconfig.users.values()].flatMap((user) => user['auth-provider'] ?? []);
    return providers.filter(({ name }) => name === 'oidc');
  }

  private writeCopy(): string {
    const { kubeconfig, context, namespace } = this.watched;
    // In a pod, a context with no namespace takes the pod's, but only while KUBERNETES_SERVICE_HOST is set.
    const entry = { ...kubeconfig.contexts.get(context), ...(namespace !== 'default' && { namespace }) };
    const contexts = new Map(kubeconfig.contexts).set(context, entry);
    const parent = this.env.RUNNER_TEMP || tmpdir();
    try {
      this.folder = mkdtempSync(resolve(parent, 'kube-rollcall-'));
      this.cancelRemovalAtExit = onExit(() => this.remove());
      const file = join(this.folder, 'config');
      writeFileSync(file, formatKubeconfig({ ...kubeconfig, contexts, currentContext: context }), { mode: 0o600 });
      for (const { storedIn } of this.oidcProviders()) storedIn.files.push(file);
      return file;
    } catch (error) {
      this.remove();
      throw invalidKubeconfig(
        `The deploy command's kubeconfig could not be written in ${quoted(parent)}: ${whyUnusable(error)}.`,
        'Free some space there, or set TMPDIR to a folder that can be written.',
      );
    }
  }
}
