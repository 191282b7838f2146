import { type HeaderFields, keyOf } from '../../message/header-fields.js';
import { forEachPair } from '../../message/url-encoded.js';
import { Finding } from '../errors/finding.js';
import type { OperationParams } from '../operation-address.js';
import type { PathValues } from '../routing/path-template.js';
import type { FieldParameter, TextParameter } from './parameter.js';
import { HOSTS_PAIR_LIMIT, hasBrokenEscape } from './query.js';

/** Gives undefined for a request that is at fault or in any way unusual, which is then read in full. */
export type QuickReader = (values: PathValues, query: string, fields: HeaderFields) => OperationParams | undefined;

interface Parameters {
  readonly path: readonly TextParameter[];
  readonly query: readonly FieldParameter[];
  readonly header: readonly TextParameter[];
  readonly rejectsUnknown: boolean;
}

/** A name that has to be decoded, or that some parser nests. */
const UNUSUAL_NAME = /[%+[]/;

/**
 * One function for an operation's parameters, if its query has only single values. It finds their texts and builds the
 * result with no loop and no table, and leaves each text to its parameter. Names enter the code only as JSON strings.
 */
export function compileQuickReader({ path, query, header, rejectsUnknown }: Parameters): QuickReader | undefined {
  const all = [...path, ...query, ...header];
  if (all.some(({ name }) => name === '__proto__')) return undefined;
  if (query.some(({ name, isSingle }) => !isSingle || UNUSUAL_NAME.test(name))) return undefined;

  const take = (place: string, parameter: (typeof all)[number], method: string, text: string): string => `
    text = ${text};
    if (text !== undefined && typeof text !== 'string') return;
    value = parameter${all.indexOf(parameter)}.${method}(text);
    if (value instanceof Finding) return;
    if (value !== undefined) ${place}[${JSON.stringify(parameter.name)}] = value;`;
  const cases = query.map(
    ({ name }, index) =>
      `case ${JSON.stringify(name)}: isUsual &&= text${index} === undefined; text${index} = text; break;`,
  );
  const findTexts = `
    if (search.length > ${HOSTS_PAIR_LIMIT} || hasBrokenEscape(search)) return;
    let isUsual = true${query.map((_, index) => `, text${index}`).join('')};
    forEachPair(search, (name, text) => {
      switch (name) {
        ${cases.join('\n')}
        default: isUsual &&= ${rejectsUnknown ? 'false' : '!UNUSUAL_NAME.test(name)'};
      }
    });
    if (!isUsual) return;`;
  const code = `
    const [${all.map((_, index) => `parameter${index}`)}] = all;
    return function readParameters(values, search, fields) {
      const path = {}, query = {}, header = {};
      let text, value;
      ${query.length > 0 || rejectsUnknown ? findTexts : ''}
      ${path.map((each) => take('path', each, 'read', `values[${JSON.stringify(each.name)}]`)).join('')}
      ${query.map((each, index) => take('query', each, 'readSingle', `text${index}`)).join('')}
      ${header.map((each) => take('header', each, 'read', `fields.get(${JSON.stringify(keyOf(each.name))})`)).join('')}
      return { path, query, header, cookie: {} };
    };`;
  const scope = { all, Finding, forEachPair, hasBrokenEscape, UNUSUAL_NAME };
  try {
    return new Function(...Object.keys(scope), code)(...Object.values(scope));
  } catch (error) {
    // The runtime forbids generated code, which an operation without schemas can do without.
    if (error instanceof EvalError) return undefined;
    throw error;
  }
}
