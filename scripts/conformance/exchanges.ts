import { deepStrictEqual } from 'node:assert';
import { join } from 'node:path';
import { HttpResponse, ServerRequest } from 'relayware';
import { OperationAddress, type OperationParams, ValidationFailed, ValidatorBuilder } from 'relayware/openapi';
import { expectVerdict, readJson, refusalOf, Score } from './score.js';

interface Written {
  headers?: Record<string, string>;
  body?: string;
}

type Exchange = { valid: boolean } & (
  | { request: Written & { method: string; url: string }; params?: OperationParams }
  | { operation: { path: string; method: string }; response: Written & { status: number } }
);

interface Case {
  id: string;
  spec: object;
  exchanges: Exchange[];
}

export async function scoreExchanges(folder: string): Promise<Score> {
  const score = new Score('Exchanges');
  for (const { id, spec, exchanges } of readJson<Case[]>(join(folder, 'cases.json'))) {
    const builder = new ValidatorBuilder().fromSchema(spec);
    for (const [index, exchange] of exchanges.entries())
      await score.count(`${id} #${index}`, () => run(builder, exchange));
  }
  return score;
}

async function run(builder: ValidatorBuilder, exchange: Exchange): Promise<void> {
  const validate = async (): Promise<void> => {
    if ('response' in exchange) {
      const { operation, response } = exchange;
      const validator = await builder.getResponseValidator();
      await validator.validate(
        new OperationAddress(operation.path, operation.method),
        new HttpResponse(response.body, response),
      );
      return;
    }
    const { request, params } = exchange;
    const validator = await builder.getServerRequestValidator();
    const match = await validator.validate(new ServerRequest(request.method, request.url, request));
    if (params) deepStrictEqual(withLowerCaseHeaders(match.params), withLowerCaseHeaders(params));
  };
  expectVerdict(await refusalOf(validate, ValidationFailed), exchange.valid);
}

function withLowerCaseHeaders(params: OperationParams): OperationParams {
  const header = Object.entries(params.header).map(([name, value]) => [name.toLowerCase(), value]);
  return { ...params, header: Object.fromEntries(header) };
}
