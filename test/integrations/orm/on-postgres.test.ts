import { contractOn } from './contract';

await contractOn('postgres');
