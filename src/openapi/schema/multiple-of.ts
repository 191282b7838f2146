import { type Check, fail } from './fault.js';

/** Divides the decimals that were written, since in binary 19.99 is no multiple of 0.01. */
export function multipleOf(step: number): Check {
  const verdict = fail('multipleOf', `must be a multiple of ${step}`);
  const [stepDigits, stepExponent] = decimalOf(step);
  return (data) => {
    if (typeof data !== 'bigint' && !Number.isFinite(data)) return undefined;
    if (Number.isSafeInteger(data) && Number.isSafeInteger(step))
      return (data as number) % step === 0 ? undefined : verdict;
    const [digits, exponent] = decimalOf(data as number | bigint);
    const shift = exponent - stepExponent;
    const rest =
      shift >= 0 ? (digits * 10n ** BigInt(shift)) % stepDigits : digits % (stepDigits * 10n ** BigInt(-shift));
    return rest === 0n ? undefined : verdict;
  };
}

/** A number as digits × 10 to an exponent. */
function decimalOf(value: number | bigint): [digits: bigint, exponent: number] {
  const [mantissa = '', exponent = '0'] = String(value).split('e');
  const [whole = '', fraction = ''] = mantissa.split('.');
  return [BigInt(whole + fraction), Number(exponent) - fraction.length];
}
