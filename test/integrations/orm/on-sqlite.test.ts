import { contractOn } from './contract';

await contractOn('sqlite');
