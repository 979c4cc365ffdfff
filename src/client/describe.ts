import { buildCommands } from '../commands/catalog.js';
import type { Command } from '../commands/command.js';
import { readCommandInfo } from '../commands/facts.js';
import { commandNamed, permitted } from './methods.js';

/** What a command is. `askServer` gives its COMMAND INFO, since only a server knows a module's. */
export async function describeCommand(
  [name, ...args]: string[],
  askServer: (id: string) => Promise<unknown[]>,
): Promise<Command> {
  const command = commandNamed(name);
  const [entry] = command.known ? [] : await askServer(command.id).catch(() => []);
  const described = entry ? buildCommands(readCommandInfo(entry)).get(command.id) : undefined;
  return permitted(described ?? command, args);
}
