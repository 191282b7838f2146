// An operation with a cookie parameter has no compiled reader. An optional one changes nothing else, so it is the measure.
import fc from 'fast-check';
import { ServerRequest } from 'relayware';
import { ValidatorBuilder } from 'relayware/openapi';
import { expect, it } from 'vitest';
import { documentOf, integer, list, OK, string } from './support.js';

const NAMES = ['a', 'b', 'constructor', 'toString', '__proto__', 'a b', 'a[b]', '0', `"];throw 1;//\u2028'\\`];
const HEADER_NAMES = ['X-A', 'x-b', 'constructor', "x'`$"];
const TEXTS = ['', '1', '7', 'true', 'x', 'a+b', '%37', '%', '%E0%A4', '1,2', ' 1 '];
const SCHEMAS = [
  integer,
  string,
  { type: 'boolean' },
  { ...integer, default: 3 },
  { enum: ['a b'] },
  list(integer),
  {},
];

const parameterIn = (place, names) =>
  fc.record({
    in: fc.constant(place),
    name: fc.constantFrom(...names),
    schema: fc.constantFrom(...SCHEMAS),
    required: fc.constantFrom(false, false, false, true),
    allowEmptyValue: fc.boolean(),
  });
const text = fc.constantFrom(...TEXTS);
const key = fc.constantFrom(...NAMES.map(encodeURIComponent), 'a', 'a', 'b', '%61', 'a[]', 'a+b', 'other');

const operations = fc.record({
  path: parameterIn('path', ['id', 'constructor', '__proto__']),
  query: fc.array(parameterIn('query', [...NAMES, 'a', 'a', 'b', 'b']), { maxLength: 2 }),
  header: fc.array(parameterIn('header', HEADER_NAMES), { maxLength: 2 }),
  options: fc.record({ lenient: fc.boolean(), unknownQuery: fc.constantFrom('pass', 'pass', 'reject') }),
});
const requests = fc.record({
  id: fc.constantFrom('7', '7', '7', 'true', '%37', '1,2'),
  query: fc.array(fc.oneof(fc.tuple(key, text), fc.tuple(key)), { maxLength: 3 }),
  headers: fc.array(fc.tuple(fc.constantFrom(...HEADER_NAMES), text), { maxLength: 3 }),
});

function validatorFor({ path, query, header, options }, more) {
  const parameters = [{ ...path, required: true }, ...query, ...header, ...more];
  const document = documentOf({ [`/{${path.name}}`]: { get: { parameters, responses: OK } } });
  return new ValidatorBuilder().fromSchema(document).getServerRequestValidator(options);
}

it('reads any request as the full reader does', async () => {
  const counts = { accepted: 0, refused: 0 };
  const property = fc.asyncProperty(operations, fc.array(requests, { minLength: 20 }), async (operation, samples) => {
    const quick = await validatorFor(operation, []);
    const full = await validatorFor(operation, [{ in: 'cookie', name: 'unused', schema: string }]);
    for (const { id, query, headers } of samples) {
      const request = new ServerRequest('GET', `/${id}?${query.map((pair) => pair.join('=')).join('&')}`, { headers });
      const outcomeOf = (validator) =>
        validator.validate(request).then(
          ({ params }) => ({ accepted: JSON.stringify(params) }),
          (error) => (error.errors ? { refused: error.errors } : Promise.reject(error)),
        );
      const outcome = await outcomeOf(quick);
      expect(outcome).toEqual(await outcomeOf(full));
      counts['accepted' in outcome ? 'accepted' : 'refused']++;
    }
  });
  await fc.assert(property, { seed: 7_301, numRuns: 300 });
  expect(Math.min(counts.accepted, counts.refused)).toBeGreaterThan(1000);
});
