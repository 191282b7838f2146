import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';

export interface Ask {
  method?: string;
  headers?: Record<string, string | string[] | number>;
  body?: string | Buffer;
  /** Sent with chunked encoding. */
  chunks?: (string | Buffer)[];
  json?: unknown;
  agent?: http.Agent;
}

/** Starts a request with the path exactly as given. The caller writes and ends it. */
export function open(port: number, path: string, { method = 'GET', headers = {}, agent }: Ask = {}) {
  return http.request({ host: '127.0.0.1', port, path, method, headers, agent: agent ?? false }).on('error', () => {});
}

export async function headOf(request: http.ClientRequest) {
  const [response] = await once(request, 'response');
  return response as http.IncomingMessage;
}

export async function read(response: http.IncomingMessage) {
  const bytes = Buffer.concat(await response.toArray());
  const { statusCode: status, statusMessage: reason, headers, trailers } = response;
  const result = { status, reason, headers, trailers, bytes, text: bytes.toString(), json: undefined };
  return Object.defineProperty(result, 'json', { enumerable: false, get: () => JSON.parse(result.text) });
}

/** Rejects if the response is cut off. */
export async function ask(port: number, path: string, { json, ...init }: Ask = {}) {
  const body = json === undefined ? init.body : JSON.stringify(json);
  const request = open(port, path, {
    ...init,
    method: init.method ?? (body === undefined && init.chunks === undefined ? 'GET' : 'POST'),
    headers: {
      ...(json !== undefined && { 'content-type': 'application/json' }),
      ...(init.chunks && { 'transfer-encoding': 'chunked' }),
      ...(body !== undefined && { 'content-length': Buffer.byteLength(body) }),
      ...init.headers,
    },
  });
  for (const chunk of init.chunks ?? []) request.write(chunk);
  return read(await headOf(request.end(body)));
}

/** Writes the text to a socket, and gives all that comes back until the server closes it, less `Date`. */
export async function wire(port: number, text: string) {
  const socket = net.connect(port, '127.0.0.1');
  socket.write(text);
  const received = Buffer.concat(await socket.toArray()).toString('latin1');
  return received.replace(/^Date: .*\r\n/gm, '');
}

export function requestText(path: string, method = 'GET') {
  return `${method} ${path} HTTP/1.1\r\nHost: test\r\nConnection: close\r\n\r\n`;
}

export function gate<T = void>() {
  let open!: (value: T) => void;
  const opened = new Promise<T>((resolve) => {
    open = resolve;
  });
  return { open, opened };
}
