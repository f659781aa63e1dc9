/** The workflow commands that GitHub's runner would act on in a step's output. */
export function commandsIn(log) {
  const commands = [];
  let resumeToken;
  for (const line of log.split(/\r\n|\r|\n/)) {
    const [, name, text] = /^\s*::([\w-]+)[^:]*::(.*)/s.exec(line) ?? /##\[([\w-]+)[^\]]*\](.*)/s.exec(line) ?? [];
    if (name === resumeToken) resumeToken = undefined;
    else if (name === 'stop-commands' && !resumeToken) resumeToken = text;
    else if (name && !resumeToken) commands.push({ name, text });
  }
  if (resumeToken) throw new Error('Commands were never resumed.');
  return commands;
}

/** The texts of the commands of one name. */
export const named = (log, name) =>
  commandsIn(log)
    .filter((each) => each.name === name)
    .map(({ text }) => text);

/** What one step saved, as the next step of the same action gets it. */
export const stateVariables = (state) =>
  Object.fromEntries(Object.entries(state).map(([name, value]) => [`STATE_${name}`, value]));
