/** What a pod might print to take over a log, a summary or a terminal. */
export const HOSTILE_LINES = [
  '::error title=forged::forged annotation',
  '   ::add-mask::api',
  'before ##[error]forged',
  'carriage\r::set-output name=status::PASS',
  '::stop-commands::forged',
  '::endgroup::',
  '```',
  '</code></pre></details></table><h1>forged</h1><img src=x onerror=alert(1)>',
  '\x1b[2J\x1b[1;1H[link](https://example.com) @someone',
];

const printed = Buffer.from(`${HOSTILE_LINES.join('\n')}\n`).toString('base64');
export const HOSTILE_SCRIPT = `head -c 300 /dev/zero; echo; echo ${printed} | base64 -d | tee /dev/termination-log; exit 1`;
