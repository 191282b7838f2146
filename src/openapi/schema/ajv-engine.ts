import core, { _, type ErrorObject, type KeywordCxt } from 'ajv/dist/core.js';
import applicator from 'ajv/dist/vocabularies/applicator/index.js';
import validation from 'ajv/dist/vocabularies/validation/index.js';
import { pointerStep } from '../json.js';
import { below, boundRule, type Check, type Fault, MAX_FAULTS, MISSING, oneOfRule, typeFault } from './fault.js';
import { toRegExp } from './pattern.js';

/** A JSON Schema 2020-12 without references. What Ajv does not do, or not in linear time, is under `checks`. */
export type PlainSchema = boolean | { [keyword: string]: unknown; checks?: Check[] };

export interface Validate {
  (data: unknown): boolean;
  errors?: ErrorObject[] | null;
}

/** Generates code for plain schemas. This is the only file that knows Ajv. */
export class AjvEngine {
  readonly #ajv: core.default;

  constructor(thorough: boolean) {
    // Ajv's 2020 class would load vocabularies that plain schemas lack, and keep books for them in all code.
    this.#ajv = new (defaultOf(core))({
      allErrors: thorough,
      strict: false,
      strictNumbers: true,
      meta: false,
      validateSchema: false,
      addUsedSchema: false,
      messages: false,
      logger: false,
      // The optimiser is a third of the time to compile, and V8 does its work again.
      code: { optimize: false, regExp: Object.assign((pattern: string) => toRegExp(pattern), { code: 'toRegExp' }) },
    });
    this.#ajv.addVocabulary(defaultOf(validation)).addVocabulary(defaultOf(applicator)(true));
    this.#ajv.addKeyword({
      keyword: 'checks',
      post: true,
      code: callChecks,
      error: { message: '', params: ({ params }) => _`{faults: ${params.faults}}` },
    });
  }

  compile(schema: PlainSchema): Validate {
    return this.#ajv.compile(schema);
  }
}

/** Importing CommonJS, Node gives the whole module as the default export, and a bundler only its `default`. */
function defaultOf<Export>(imported: { default: Export }): Export {
  return imported.default ?? (imported as Export);
}

function callChecks(cxt: KeywordCxt): void {
  const { gen, data, it } = cxt;
  for (const check of cxt.schema as Check[]) {
    const faults = gen.const('faults', _`${gen.scopeValue('func', { ref: check })}(${data}, ${it.allErrors === true})`);
    cxt.setParams({ faults });
    cxt.fail(_`${faults} !== undefined`);
  }
}

/** The faults of the call that has just failed. */
export function faultsOf(validate: Validate): Fault[] {
  const faults: Fault[] = [];
  for (const error of validate.errors ?? []) {
    if (faults.length >= MAX_FAULTS) break;
    if (error.keyword === 'checks') faults.push(...below(error.instancePath, error.params.faults));
    // A failed `then` or `else` has said what is wrong; so has `propertyNames`, which follows its own details.
    else if (error.keyword !== 'if' && error.propertyName === undefined) faults.push(toFault(error));
  }
  validate.errors = null;
  return faults;
}

function toFault({ keyword, instancePath: pointer, params }: ErrorObject): Fault {
  const fault = (rule: string, key?: string): Fault => ({
    pointer: key === undefined ? pointer : pointer + pointerStep(key),
    keyword,
    rule,
  });
  switch (keyword) {
    case 'type':
      return typeFault(pointer, [params.type].flat());
    case 'required':
      return fault(MISSING, params.missingProperty);
    case 'additionalProperties':
      return fault('is not a known property', params.additionalProperty);
    case 'propertyNames':
      return fault('has a name that is not allowed', params.propertyName);
    case 'enum':
      return fault(oneOfRule(params.allowedValues));
    case 'const':
      return fault(oneOfRule([params.allowedValue]));
    case 'pattern':
      return fault(`must match the pattern ${params.pattern}`);
    case 'not':
      return fault('must not match the schema under "not"');
    case 'false schema':
      return { pointer, keyword: 'false', rule: 'is not allowed' };
    default:
      return fault(boundRule(keyword, params.limit));
  }
}
