// Shows that order matters. Run it with: npx tsx examples/last-middleware/main.ts
import { type Middleware, QueueRequestHandler, ServerRequest } from 'relayware';
import { MiddlewareOne, MiddlewareTwo } from './middleware.js';

async function statusOf(queue: Middleware[]): Promise<number> {
  const handler = new QueueRequestHandler(queue, new ServerRequest('GET', '/'));
  return (await handler.handle()).status;
}

async function main(): Promise<void> {
  console.log(`One, Two: ${await statusOf([new MiddlewareOne(), new MiddlewareTwo()])}`);
  console.log(`Two, One: ${await statusOf([new MiddlewareTwo(), new MiddlewareOne()])}`);
}

void main();
