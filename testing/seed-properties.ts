import fc from 'fast-check';

fc.configureGlobal({ seed: Number(process.env.POTLUCK_SEED ?? 1) });
