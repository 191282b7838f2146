import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type RequestListener, Server } from 'node:http';
import type { AddressInfo } from 'node:net';

export interface Child {
  readonly port: number;
  readonly process: ChildProcess;
  /** Sends a message, and gives the next one that comes back. */
  ask<Answer>(message: string): Promise<Answer>;
  stop(): Promise<void>;
}

/** Starts a server script in a process of its own, and waits for its port. */
export async function startChild(script: URL, args: string[], nodeOptions: string[] = []): Promise<Child> {
  const child = fork(script, args, {
    execArgv: [...process.execArgv, ...nodeOptions],
    env: { ...process.env, NODE_ENV: 'production' },
  });
  const exited = once(child, 'exit');
  const crashed = exited.then(([code, signal]) =>
    Promise.reject(new Error(`${args.join(' ')} ended: ${code ?? signal}`)),
  );
  const nextMessage = async <Answer>(): Promise<Answer> => (await Promise.race([once(child, 'message'), crashed]))[0];
  return {
    port: await nextMessage<number>(),
    process: child,
    ask(message) {
      child.send(message);
      return nextMessage();
    },
    async stop() {
      if (child.connected) child.disconnect();
      await exited;
    },
  };
}

/** The child's side: listens on loopback, and ends with its parent. */
export async function serveParent(app: Server | RequestListener): Promise<void> {
  const server = app instanceof Server ? app : createServer(app);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  process.on('disconnect', () => process.exit());
  process.send?.((server.address() as AddressInfo).port);
}
