import { ok, strictEqual } from 'node:assert';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { HttpResponse, ServerRequest } from 'relayware';
import { NoOperation, NoPath, OperationAddress, ValidationFailed, ValidatorBuilder } from 'relayware/openapi';
import { refusalOf, Score } from './score.js';

const METHOD = /^(?:get|put|post|delete|options|head|patch|trace)$/;

/** Each document has to load and compile, each of its operations to give verdicts, and JSON and YAML twins to agree. */
export async function scoreDocuments(folder: string): Promise<Score> {
  const score = new Score('Documents');
  for (const part of ['oai-examples', 'real']) {
    const names = readdirSync(join(folder, part), { recursive: true, encoding: 'utf8' });
    for (const name of names.filter((each) => /\.(?:json|yaml)$/.test(each)).sort()) {
      const path = join(folder, part, name);
      await score.count(join(part, name), async () => {
        const verdicts = await verdictsOf(path);
        const twin = path.replace(/\.yaml$/, '.json');
        if (twin === path || !existsSync(twin)) return;
        // One of the YAML examples has a webhook that its twin lacks.
        for (const [message, verdict] of await verdictsOf(twin)) {
          ok(verdicts.has(message), `${message} is only in the JSON form`);
          strictEqual(verdicts.get(message), verdict);
        }
      });
    }
  }
  return score;
}

async function verdictsOf(path: string): Promise<Map<string, string | undefined>> {
  const builder = new ValidatorBuilder().precompile();
  if (path.endsWith('.json')) builder.fromJsonFile(path);
  else builder.fromYamlFile(path);
  const requests = await builder.getRoutedRequestValidator();
  const responses = await builder.getResponseValidator();
  const { paths, webhooks } = requests.getSchema();
  const verdicts = new Map<string, string | undefined>();

  for (const [template, item] of Object.entries({ ...paths, ...(webhooks as typeof paths) })) {
    for (const method of Object.keys(item).filter((key) => METHOD.test(key))) {
      const address = new OperationAddress(template, method);
      const headers = { authorization: 'Bearer token', 'content-type': 'application/json' };
      const request = new ServerRequest(method, template.replace(/\{[^}]*\}/g, '1'), { headers, body: '{}' });
      const validations = {
        request: () => requests.validate(address, request),
        response: () => responses.validate(address, HttpResponse.json({})),
      };
      for (const [role, validate] of Object.entries(validations)) {
        const refusal = await refusalOf(validate, ValidationFailed);
        ok(!(refusal instanceof NoPath || refusal instanceof NoOperation), `${address} was not found`);
        verdicts.set(`The ${role} of ${address}`, refusal?.message);
      }
    }
  }
  ok(verdicts.size > 0, 'it has no operation');
  return verdicts;
}
