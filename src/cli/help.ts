import type { Command, Flags } from './command.js';
import { table } from './terminal.js';

export const COMMON_FLAGS: Flags = {
  user: { value: 'NAME', help: 'The ACL user. Or set SLOTWISE_USERNAME' },
  tls: { help: 'Use TLS, as a rediss:// seed does' },
  cacert: { value: 'FILE', help: 'The authority that signed the nodes’ certificates' },
  cert: { value: 'FILE', help: 'A client certificate' },
  key: { value: 'FILE', help: 'Its key' },
  sni: { value: 'NAME', help: 'The name in the nodes’ certificates' },
  timeout: { value: 'MS', help: 'How long to wait for a reply (5000)' },
  json: { help: 'Print the result as JSON' },
  help: { short: 'h', help: 'Show help, for a command too' },
  version: { short: 'v', help: 'Show the version' },
};

const indented = (rows: string[][]): string => table(rows.map((row) => ['', ...row]));

function flagRows(flags: Flags): string {
  return indented(
    Object.entries(flags).map(([name, { value, short, help }]) => [
      `${short ? `-${short}, ` : ''}--${name} ${value ?? ''}`,
      help,
    ]),
  );
}

export function overview(commands: Command[]): string {
  return `Usage: slotwise COMMAND [OPTIONS]

Commands:
${indented(commands.map(({ name, args, summary }) => [[name, ...args].join(' '), summary]))}

SEED is host:port, a comma list of those, or a redis:// URL. NODE is an address or an id.
For call, top, copy and proxy, a twemproxy file names a ring: FILE.yml or FILE.yml#POOL.
The password comes from SLOTWISE_PASSWORD. NO_COLOR turns colour off.

Options:
${flagRows(COMMON_FLAGS)}

Examples:
${commands.map(({ example }) => `  slotwise ${example}`).join('\n')}

Exit codes: 0 done, 1 failed or found a fault, 2 wrong usage, 130 interrupted.`;
}

export function commandHelp({ name, args, summary, flags, example }: Command): string {
  return `Usage: slotwise ${[name, ...args].join(' ')} [OPTIONS]

${summary}.

Options:
${flagRows({ ...flags, ...COMMON_FLAGS })}

Example:
  slotwise ${example}`;
}
