import { contractOn } from './contract';

await contractOn('mysql');
