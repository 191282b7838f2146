import { isIPv4, isIPv6 } from 'node:net';
import { loadLibrary } from '../../message/load-library.js';
import { own } from '../json.js';
import { isHostname } from './hostname.js';

type Test = (text: string) => boolean;

// Halfway from the largest float to 2^128: whatever is below it rounds to a float.
const FLOAT_OVERFLOW = 2 ** 128 - 2 ** 103;

export const NUMBER_FORMATS: ReadonlyMap<string, (value: number | bigint) => boolean> = new Map([
  ['int32', (value: number | bigint) => Number.isInteger(Number(value)) && value >= -(2 ** 31) && value < 2 ** 31],
  ['int64', isInt64],
  ['float', (value) => Math.abs(Number(value)) < FLOAT_OVERFLOW],
  ['double', (value) => Number.isFinite(Number(value))],
]);

// Written out, because V8 matches a counted repeat several times more slowly.
const UUID = new RegExp(`^${[8, 4, 4, 4, 12].map((count) => '[\\dA-Fa-f]'.repeat(count)).join('-')}$`);

/** Where ajv-formats strays from the standard, or is slow. Its `byte`, for one, passes any text with an empty line. */
const OWN_FORMATS: ReadonlyMap<string, Test> = new Map([
  ['byte', (text: string) => text.length % 4 === 0 && /^[A-Za-z\d+/]*={0,2}$/.test(text)],
  ['date-time', isDateTime],
  ['email', isEmail],
  ['hostname', isHostname],
  ['ipv4', isIPv4],
  ['ipv6', isIpv6Address],
  ['uri', isUri],
  ['url', (text) => /^(?:https?|ftp):\/\/\S+$/i.test(text) && URL.canParse(text)],
  ['uuid', (text) => UUID.test(text)],
]);

export function stringFormat(name: string): Test | undefined {
  if (NUMBER_FORMATS.has(name)) return undefined;
  const known = OWN_FORMATS.get(name);
  if (known !== undefined) return known;
  const { fullFormats } = loadLibrary<typeof import('ajv-formats/dist/formats.js')>('ajv-formats/dist/formats.js');
  const definition = own(fullFormats, name);
  const test = own(definition, 'validate') ?? definition;
  if (!(test instanceof RegExp) && typeof test !== 'function') return undefined;
  return (text) => {
    try {
      return test instanceof RegExp ? test.test(text) : test(text);
    } catch {
      // On megabytes of text, these expressions run out of stack.
      return false;
    }
  };
}

function isInt64(value: number | bigint): boolean {
  // JSON.parse rounds the largest int64 up to 2^63.
  if (typeof value === 'number') return Number.isInteger(value) && Math.abs(value) <= 2 ** 63;
  return BigInt.asIntN(64, value) === value;
}

const DATE_TIME =
  /^\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])T(?:[01]\d|2[0-3]):[0-5]\d:(?:[0-5]\d|60)(?:\.\d+)?(?:Z|[+-](?:[01]\d|2[0-3]):[0-5]\d)$/i;

/** RFC 3339, section 5.6. */
function isDateTime(text: string): boolean {
  if (!DATE_TIME.test(text)) return false;
  const day = Number(text.slice(8, 10));
  // A day that the month does not have runs over into the next.
  if (day > 28 && new Date(text.slice(0, 10)).getUTCDate() !== day) return false;
  if (text[17] !== '6') return true;
  // A leap second ends a day in UTC.
  const secondBefore = new Date(`${text.slice(0, 17)}59${text.slice(19)}`.toUpperCase());
  return secondBefore.getUTCHours() === 23 && secondBefore.getUTCMinutes() === 59;
}

const LOCAL_PART = /^(?:[\w!#$%&'*+/=?^`{|}~-]+(?:\.[\w!#$%&'*+/=?^`{|}~-]+)*|"(?:[ !#-[\]-~]|\\[ -~])*")$/;

/** RFC 5321, section 4.1.2, with a dot in the domain: `ann@example` is a slip far more often than an address. */
function isEmail(text: string): boolean {
  // Only a quoted local part can have an `@` of its own.
  const at = text.startsWith('"') ? text.lastIndexOf('@') : text.indexOf('@');
  if (at < 1 || text.length > 254 || !LOCAL_PART.test(text.slice(0, at))) return false;
  const domain = text.slice(at + 1);
  if (!domain.startsWith('[') || !domain.endsWith(']')) return domain.includes('.') && isHostname(domain);
  return /^\[IPv6:/i.test(domain) ? isIpv6Address(domain.slice(6, -1)) : isIPv4(domain.slice(1, -1));
}

const URI_PARTS = /^[a-z][a-z\d+.-]*:(?:\/\/([^/?#]*))?([^#]*)#?(.*)$/is;
const AUTHORITY = /^(?:[\w.~!$&'()*+,;=:%-]*@)?(?:\[([^\]]*)\]|[\w.~!$&'()*+,;=%-]*)(?::\d*)?$/;
const NOT_IN_PATH = /[^\w.~!$&'()*+,;=:@/?%-]/;

/** RFC 3986, section 3, part by part: one expression for it all runs out of stack on a large `data:` URI. */
function isUri(text: string): boolean {
  const [whole, authority = '', pathAndQuery = '', fragment = ''] = URI_PARTS.exec(text) ?? [];
  if (!whole || /%(?![\da-f]{2})/i.test(text) || NOT_IN_PATH.test(pathAndQuery) || NOT_IN_PATH.test(fragment))
    return false;
  const host = AUTHORITY.exec(authority);
  const literal = host?.[1];
  return (
    host !== null &&
    (literal === undefined || isIpv6Address(literal) || /^v[\da-f]+\.[\w.~!$&'()*+,;=:-]+$/i.test(literal))
  );
}

function isIpv6Address(text: string): boolean {
  return isIPv6(text) && !text.includes('%');
}
