export interface ClusterEntry {
  server?: string;
  'certificate-authority'?: string;
  'certificate-authority-data'?: string;
  'insecure-skip-tls-verify'?: boolean;
  'tls-server-name'?: string;
  'proxy-url'?: string;
  'disable-compression'?: boolean;
  extensions?: { name?: string; extension?: unknown }[];
}

export interface ExecEntry {
  apiVersion?: string;
  command?: string;
  args?: unknown[];
  env?: { name?: string; value?: unknown }[];
  installHint?: string;
  provideClusterInfo?: boolean;
  interactiveMode?: string;
}

export interface AuthProvider {
  name?: string;
  config?: Record<string, string>;
  /** We add this field. It names the provider's user, and the files that hold its tokens. */
  storedIn: { user: string; files: string[] };
}

export interface UserEntry {
  token?: string;
  tokenFile?: string;
  username?: string;
  password?: string;
  'client-certificate'?: string;
  'client-certificate-data'?: string;
  'client-key'?: string;
  'client-key-data'?: string;
  as?: string;
  'as-uid'?: string;
  'as-groups'?: string[];
  'as-user-extra'?: Record<string, string[]>;
  'auth-provider'?: AuthProvider;
  exec?: ExecEntry;
}

interface ContextEntry {
  cluster?: string;
  user?: string;
  namespace?: string;
}

export interface Kubeconfig {
  /** If one file holds the whole kubeconfig, this is its absolute path. */
  onlyFile?: string;
  currentContext?: string;
  clusters: Map<string, ClusterEntry>;
  users: Map<string, UserEntry>;
  contexts: Map<string, ContextEntry>;
}

/** A connection is the one cluster and user that a run talks to. */
export interface Connection {
  context: string;
  namespace: string;
  server: URL;
  cluster: ClusterEntry;
  user: UserEntry;
  /** They were chosen from this kubeconfig. */
  kubeconfig: Kubeconfig;
}
