# Made by npm run dist from src/options/table.ts and src/action/inputs.ts.
name: kube-rollcall
description: Verify that a Kubernetes cluster runs the versions you shipped, fully rolled out and stable, and learn why if not.
author: The kube-rollcall authors
branding:
  icon: check-circle
  color: green
inputs:
  run:
    description: The command that deploys, as a bash script. kube-rollcall runs it, and verifies what it applied.
  namespace:
    description: >-
      The namespace to watch. Give several as a list, or * for all. If it is not set, kube-rollcall watches the
      namespace of the kubeconfig's context, and any that the run command names.
  kubeconfig:
    description: >-
      The path of a kubeconfig, or its content, plain or in base64. If it is not set, the kubeconfig is found as
      kubectl finds it. A pod with no kubeconfig uses its service account.
  timeout:
    description: >-
      How long to wait for the rollout, in seconds or with units (90s, 5m, 1h30m). If you give a deploy command, the
      time counts from its end. With a timeout of 0, the command is still run, and the cluster is then judged once.
    default: '300'
  images:
    description: >-
      The images that you built, as repo:tag, repo@sha256:… or both. Every workload that uses one of these
      repositories must run that version. The JSON output of docker/metadata-action works too.
  tag:
    description: >-
      The tag that the deploy set, without a repository. Once one workload runs repo:TAG, every workload that uses
      that repository must run the tag. If you set the input anchor, every image whose path contains that text must
      run the tag too.
  workloads:
    description: >-
      The workloads to judge. Write "deployment/api", or "api" for a workload of any kind with that name, or "all".
      If no version is given, only their health is checked.
  helm-release:
    description: The Helm releases to judge. If no version is given, only their health is checked.
  manifest:
    description: >-
      The version that each component must run, as JSON, a YAML map or name=version lines. Give at most one of
      images, tag, manifest, manifest-file and rendered.
  manifest-file:
    description: The path of a file that holds the manifest.
  rendered:
    description: >-
      The Kubernetes YAML that was applied, as files, folders or globs. Its workloads must run the images that it
      names, and the rest of their pod templates is compared too.
  anchor:
    description: >-
      The part of an image path that marks the image as yours. The rest of the path names the component: if the
      anchor is "shop", the image registry.example.com/shop/billing/api is the component billing/api. If it is not
      set, the last part of the path is the name.
  since:
    description: >-
      Every running pod must have been created at or after this time. Write an RFC 3339 time, Unix seconds, or a
      duration such as 10m for that long ago. In the Action, you can also write "job" for the time at which the
      GitHub job started.
  http:
    description: >-
      The GET requests that must succeed, one on each line. Write a URL, or service/NAME[:PORT]/PATH to ask every
      Ready pod behind a Service. To test the answer, add status=401, contains=TEXT or jsonpath={.path}=VALUE.
  http-headers:
    description: >-
      The headers to send with the http requests, as Name: value lines or the path of a file with such lines. Pass
      them from a secret.
  wait-for:
    description: >-
      Other objects to wait for, one on each line. Write TYPE/NAME, and then condition=…, jsonpath=…, create or
      delete, as for kubectl wait --for. For Flux and Argo CD, write revision=SHA. Add -n NAMESPACE if the object is
      elsewhere.
  strict:
    description: Turn many warnings into errors, so that they keep the deploy from passing. The page on findings says which.
    default: 'false'
  ignore:
    description: >-
      The warnings to leave out. Write CODE, or CODE=PART for only those where the name of the object contains PART.
      For some codes, PART can also match a field or a kind. Only some codes can be ignored, and most errors stay.
      The page on findings says which.
  context:
    description: The kubeconfig context to use. If it is not set, the current context is used.
  gke-project:
    description: Use the kubeconfig context that belongs to this Google Cloud project. Give either this or context.
  component-aliases:
    description: >-
      Maps a key of the manifest to the name of its image, as in worker=api. If several keys share an image, each
      key applies to the workloads that have that key in their name.
  required-workloads:
    description: >-
      Workloads that must exist and be healthy, whatever version they run. Each item is a part of a name, and must
      match at least one workload.
  skip-containers:
    description: >-
      Do not check the version of these containers. Each item is a container's whole name, or a part of a
      component's or workload's name. The pods must still be Ready.
  include-statefulsets:
    description: Check StatefulSets too. A manifest alone covers only Deployments.
    default: 'false'
  include-daemonsets:
    description: Check DaemonSets too. A manifest alone covers only Deployments.
    default: 'false'
  include-jobs:
    description: Check Jobs and CronJobs too. A manifest alone covers only Deployments.
    default: 'false'
  include-kinds:
    description: >-
      Check these kinds too: pods, rollouts, deploymentconfigs, knative-services or virtualmachines. Write "all" for
      every kind that the cluster serves.
  selector:
    description: >-
      Judge only the workloads that match this label selector, written as for kubectl -l. If no version is given,
      only their health is checked.
  min-uptime:
    description: >-
      How long each pod must stay Ready without a restart. If it is not set, a container with no readiness probe
      must stay up for 10 seconds, one that has restarted for 30 seconds, and any other needs no extra time.
  restart-threshold:
    description: >-
      How many times one container may crash and restart. The next crash fails the run. The default is 3, not
      counting crashes while another workload of the deploy is still starting. If you set a number, even 3, those
      crashes count too. Write -1 to turn the check off.
  restart-window:
    description: A container's restarts no longer count once the last one is older than this. With 0, they always count.
    default: 10m
  allow-zero-replicas:
    description: Let a workload with no replicas pass if its pod template has the right version.
    default: 'false'
  allow-zero-replicas-for:
    description: Allow zero replicas only for the workloads whose names contain one of these items.
  ignore-tombstone-pods:
    description: >-
      This has no effect, because dead pods are always ignored. It is accepted so that workflows written for
      Kubernify keep working.
    default: 'false'
  ignore-terminating-pods:
    description: Do not wait for old pods to finish shutting down.
    default: 'false'
  allow-mixed-digests:
    description: Warn, and do not fail, when pods run different digests of one tag.
    default: 'false'
  dry-run:
    description: Judge the cluster once, and do not wait. It cannot be combined with a deploy command.
    default: 'false'
  fail-fast:
    description: End with FAIL as soon as waiting cannot help.
    default: 'true'
  fail-fast-grace:
    description: >-
      How long to keep waiting on a fault that someone may still fix, such as a missing image, before ending with
      FAIL.
    default: '60'
  advisories:
    description: What to do about advisories, which are risks that a successful rollout hides. Write off, warn or fail.
    default: warn
  advisories-ignore:
    description: The ids of the advisories to leave out.
  log-lines:
    description: How many log lines to show for each failing container. With 0, no logs are fetched.
    default: '100'
  output-file:
    description: Write the JSON report to this file. Missing folders are created.
  record:
    description: >-
      Record what the cluster showed in this file, so that the run can be replayed. The file is gzipped if its name
      ends in .gz.
  replay:
    description: Judge this file and not a cluster. It is a recording, or the output of kubectl get with -o json or -o yaml.
  verbose:
    description: Say why each workload was kept or left out.
    default: 'false'
  job-summary:
    description: Write the job summary.
    default: 'true'
  commit-status:
    description: >-
      Post a commit status with this name. It is pending at first, and then shows the verdict. The job needs the
      permission statuses: write.
  sha:
    description: >-
      The commit that gets the status. If it is not set, the head of the pull request, workflow run or merge group
      is used, or else the workflow's own commit.
  deployment-id:
    description: 'Post the verdict to the GitHub deployment with this id. The job needs the permission deployments: write.'
  github-token:
    description: The token for commit-status and deployment-id. If it is not set, the job's own token is used.
    default: ${{ github.token }}
outputs:
  status:
    description: PASS, FAIL, TIMEOUT or ERROR.
  summary:
    description: The verdict and its cause, in one line.
  cause:
    description: The code of the first error finding, or empty.
  failed-components:
    description: The names of the components that did not pass, as a JSON array.
  report:
    description: >-
      The report as compact JSON, without logs. Where it is too large for an output it is cut, and has "truncated":
      true.
  report-file:
    description: 'The path of the whole report: output-file, else a file in the runner''s temporary folder.'
  duration:
    description: How long the run took, in seconds.
runs:
  using: node24
  main: dist/action.js
  post: dist/post.js
  post-if: always()
