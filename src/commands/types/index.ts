import type { ArrayCommands } from './arrays.js';
import type { HashCommands } from './hashes.js';
import type { KeyspaceCommands } from './keyspace.js';
import type { ListCommands } from './lists.js';
import type { SetCommands } from './sets.js';
import type { SortedSetCommands } from './sorted-sets.js';
import type { StreamCommands } from './streams.js';
import type { StringCommands } from './strings.js';

/** One method for each command. `S` is the type of the server's strings, `N` of its integers. */
export interface Commands<S = string, N = number>
  extends
    StringCommands<S, N>,
    KeyspaceCommands<S, N>,
    HashCommands<S, N>,
    ListCommands<S, N>,
    ArrayCommands<S, N>,
    SetCommands<S, N>,
    SortedSetCommands<S, N>,
    StreamCommands<S, N> {}
