import { describeDisk } from './disk-contract.ts';
import { MemoryDisk } from './memory-disk.ts';

describeDisk('MemoryDisk', () => new MemoryDisk());
