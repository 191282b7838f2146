import { once } from 'node:events';
import { type ClientRequest, type IncomingMessage, type RequestOptions, request } from 'node:http';

export const OCTETS = { 'content-type': 'application/octet-stream' };
export const JSON_TYPE = { 'content-type': 'application/json' };

export interface Answer {
  status: number | undefined;
  headers: IncomingMessage['headers'];
  text: string;
}

export function open(port: number, path: string, options: RequestOptions = {}): ClientRequest {
  return request({ host: '127.0.0.1', port, path, agent: false, ...options }).on('error', () => {});
}

export async function headOf(outgoing: ClientRequest): Promise<IncomingMessage> {
  return (await once(outgoing, 'response'))[0].on('error', () => {});
}

/** Rejects if the response is cut off. */
export async function answerOf(outgoing: ClientRequest): Promise<Answer> {
  const response = await headOf(outgoing);
  return {
    status: response.statusCode,
    headers: response.headers,
    text: Buffer.concat(await response.toArray()).toString(),
  };
}

export function withDeadline<Result>(seconds: number, what: string, work: Promise<Result>): Promise<Result> {
  let timer: NodeJS.Timeout;
  const deadline = new Promise<never>((_resolve, reject) => {
    timer = setTimeout(() => reject(new Error(`${what} hangs: no outcome in ${seconds} s`)), seconds * 1000);
  });
  return Promise.race([work, deadline]).finally(() => clearTimeout(timer));
}
