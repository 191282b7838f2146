import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { HttpError, ServerRequest } from 'relayware';
import { describe, expect, it } from 'vitest';

const upload = (body, type = 'multipart/form-data; boundary=B', bodyLimit?) =>
  new ServerRequest('POST', '/', { headers: { 'content-type': type }, body, bodyLimit });
const part = (parameters, content = 'x') =>
  `--B\r\nContent-Disposition: form-data; name="f"${parameters}\r\n\r\n${content}\r\n`;
const FILE = part('; filename="a.txt"');
const END = '--B--\r\n';

describe('uploadedFiles()', () => {
  it('gives the files of a FormData, in order and as often as asked', async () => {
    const content = Buffer.from(Array.from({ length: 200_000 }, (_, index) => index % 256));
    const form = new FormData();
    form.append('title', 'not a file');
    form.append('photo', new Blob([content], { type: 'image/png' }), 'café.png');
    form.append('photo', new Blob([]), 'empty.bin');
    const sent = new Response(form);
    const request = upload(sent.body, sent.headers.get('content-type'));

    await request.uploadedFiles();
    const files = await request.uploadedFiles();
    expect(files).toEqual([
      { fieldName: 'photo', clientFilename: 'café.png', mediaType: 'image/png', size: 200_000 },
      { fieldName: 'photo', clientFilename: 'empty.bin', mediaType: 'application/octet-stream', size: 0 },
    ]);
    (await files[0].bytes()).fill(0);
    for (const read of [await files[0].bytes(), await buffer(files[0].stream())])
      expect(read.equals(content)).toBe(true);
  });

  it.each([
    ['; filename="../../etc/passwd"', 'passwd'],
    ['; filename="C:\\Users\\me\\a.txt"', 'a.txt'],
    ['; filename=".."', ''],
    ["; filename*=UTF-8''%2e%2e%2f%C3%A9.txt", 'é.txt'],
  ])('reads %s as %j', async (parameters, name) => {
    expect((await upload(part(parameters) + END).uploadedFiles())[0].clientFilename).toBe(name);
  });

  it.each([
    ['another type', upload('{}', 'application/json')],
    ['an empty body', upload('')],
    ['a form without parts', upload(END)],
    ['a file input left empty', upload(part('; filename=""\r\nContent-Type: application/octet-stream', '') + END)],
  ])('finds none in %s', async (_title, request) => {
    expect(await request.uploadedFiles()).toEqual([]);
  });

  it('takes 1,000 parts and no more, fields included', async () => {
    expect(await upload(FILE.repeat(1000) + END).uploadedFiles()).toHaveLength(1000);
    await expect(upload(part('').repeat(1000) + FILE + END).uploadedFiles()).rejects.toMatchObject({ status: 413 });
  });

  it.each([
    ['past the body limit', 413, upload(FILE + END, undefined, 10)],
    ['without a boundary', 400, upload(FILE + END, 'multipart/form-data')],
    ['with another boundary', 400, upload(FILE + END, 'multipart/form-data; boundary=C')],
  ])('refuses a body %s', async (_title, status, request) => {
    await expect(request.uploadedFiles()).rejects.toMatchObject({ name: 'HttpError', status });
  });

  it('refuses a body that is cut off, wherever that is', async () => {
    const body = `${part('') + FILE}--B--`;
    for (let length = 1; length < body.length; length++) {
      await expect(upload(body.slice(0, length)).uploadedFiles(), `at ${length}`).rejects.toMatchObject({
        status: 400,
      });
    }
  });

  it('settles, and throws only HttpError, whatever the body', async () => {
    const pieces = [
      FILE,
      part(''),
      END,
      '--B',
      '--',
      '\r\n',
      '\r\n\r\n',
      'Content-Disposition: form-data',
      'Content-Type:',
      '; filename="',
      ':',
      ' ',
      'x',
    ];
    await fc.assert(
      fc.asyncProperty(fc.string({ unit: fc.constantFrom(...pieces) }), (body) =>
        upload(body)
          .uploadedFiles()
          .then(Array.isArray, (error) => error instanceof HttpError),
      ),
      { seed: 1, numRuns: 2000 },
    );
  });
});
