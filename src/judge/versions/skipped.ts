/** Whether `skip-containers` names a container. */
export function isSkipped(
  patterns: readonly string[],
  component: string,
  workload: string,
  container: string,
): boolean {
  return patterns.some((pattern) => component.includes(pattern) || workload.includes(pattern) || container === pattern);
}
