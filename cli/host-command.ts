import { join } from 'node:path';
import type { Command } from 'commander';
import envPaths from 'env-paths';
import { destination, pino } from 'pino';
import { DEFAULT_LISTEN, DEFAULT_PORT } from '../signaling/constants.ts';
import { type Host, startHost } from '../signaling/host.ts';
import { parseAddress, parseFolder, parseOrigin, parsePort } from './flags.ts';
import { repeatable, withOptionSources } from './option-sources.ts';
import { stopSignal } from './stop-signal.ts';

const STDERR = 2;

const EXAMPLES = `
Examples:
  potluck host                    a swarm for browsers on this machine
  potluck host --listen 0.0.0.0   a swarm for the local network
  potluck host --allow-origin http://192.168.1.5:8080
                                  also vouch for a site on a private address
  potluck host --port 0 --data ./swarm --json
                                  for scripts: any free port, one line of JSON`;

interface HostFlags {
  readonly listen: string;
  readonly port: number;
  readonly data: string;
  readonly allowOrigin?: readonly string[];
  readonly trustMembers?: boolean;
  readonly json?: boolean;
}

function announcement({ url, invite }: Host): string {
  const local = /^(127\.|\[::1\])/.test(new URL(url).hostname);
  return [
    `The Potluck host is running at ${url}. Press Ctrl+C to stop it.`,
    ...(local ? ['Only this machine can reach it. For the local network, add --listen 0.0.0.0.'] : []),
    'Anyone who has this invite link can join the swarm:',
    '',
    `  ${invite}`,
    '',
  ].join('\n');
}

async function runHost({ listen, port, data, allowOrigin, trustMembers, json }: HostFlags): Promise<void> {
  const stopped = stopSignal();
  const logger = pino({ base: undefined }, destination({ fd: STDERR, sync: true }));
  const host = await startHost({ listen, port, data, allowedOrigins: allowOrigin, trustMembers, logger });
  process.stdout.write(`${json ? JSON.stringify({ url: host.url, invite: host.invite }) : announcement(host)}\n`);
  await stopped;
  await host.close();
}

export function addHostCommand(program: Command): void {
  const defaultData = join(envPaths('potluck', { suffix: '' }).data, 'host');
  const command = program
    .command('host')
    .description("Run a swarm's host: introduce members, answer STUN, and vouch for what origins serve.")
    .option('--listen <ADDR>', 'IP address to listen on; 0.0.0.0 or :: for all', parseAddress, DEFAULT_LISTEN)
    .option('--port <N>', 'port for HTTP (TCP) and STUN (UDP); 0 picks a free one', parsePort, DEFAULT_PORT)
    .option('--data <DIR>', "folder for the swarm's keys", parseFolder, defaultData)
    .option(
      '--allow-origin <ORIGIN>',
      'let the witness reach this origin on a private address (repeatable)',
      repeatable(parseOrigin),
    )
    .option('--trust-members', "take a member's word for scripts, style sheets and documents too")
    .option('--json', 'when ready, print one line: {"url": ..., "invite": ...}')
    .addHelpText('after', EXAMPLES)
    .action(runHost);
  withOptionSources(command);
}
