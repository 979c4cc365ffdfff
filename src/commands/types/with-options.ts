import type { OptionsByCommand } from './options.js';

type Id = keyof OptionsByCommand;

/** A command's options as an object, with the server's words as its keys. */
export type Options<Command extends Id> = OptionsByCommand[Command];

/** The arguments, which an object of options may follow. */
export type With<Args extends unknown[], Last> = Args | [...Args, options: Last];

/** Options that leave these words out, and so keep the reply's usual type. */
export type Without<Command extends Id, Words extends keyof Options<Command>> = Options<Command> & {
  [Word in Words]?: false | undefined;
};

/** Options with one of these words, which changes the reply's type. */
export type Having<Command extends Id, Words extends keyof Options<Command>> = Options<Command> &
  { [Word in Words]: Record<Word, Exclude<Options<Command>[Word], false | undefined>> }[Words];
