import { type AjvEngine, faultsOf, type PlainSchema, type Validate } from './ajv-engine.js';
import { type Check, type Fault, MAX_FAULTS, type Verdict } from './fault.js';

/** A value with more parts than this gets its first fault reported, and no search for the others. */
const MAX_SEARCHED_VALUES = 10_000;

/** A schema whose code is generated when data first reaches it. */
export class CompiledSchema {
  #plain: PlainSchema | undefined;
  #quick: Validate | undefined;
  #thorough: Validate | undefined;

  constructor(
    private readonly translate: () => PlainSchema,
    private readonly engine: (thorough: boolean) => AjvEngine,
  ) {}

  readonly check: Check = (data, thorough) => {
    const validate = (thorough ? this.#thorough : this.#quick) ?? this.compile(thorough);
    return validate(data) ? undefined : faultsOf(validate);
  };

  /** The faults to report. Valid data costs one pass that stops early; only refused data gets a second. */
  judge(data: unknown): Verdict {
    const first = this.check(data, false);
    if (first === undefined || isLarge(data)) return first;
    return distinct([...first, ...(this.check(data, true) ?? [])]).slice(0, MAX_FAULTS);
  }

  compile(thorough: boolean): Validate {
    this.#plain ??= this.translate();
    if (thorough) {
      this.#thorough ??= this.engine(true).compile(this.#plain);
      return this.#thorough;
    }
    this.#quick ??= this.engine(false).compile(this.#plain);
    return this.#quick;
  }
}

function isLarge(data: unknown): boolean {
  const values = [data];
  for (const value of values) {
    if (typeof value !== 'object' || value === null) continue;
    const children = Array.isArray(value) ? value : Object.values(value);
    if (values.length + children.length > MAX_SEARCHED_VALUES) return true;
    values.push(...children);
  }
  return false;
}

function distinct(faults: readonly Fault[]): Fault[] {
  return [...new Map(faults.map((fault) => [`${fault.pointer} ${fault.rule}`, fault])).values()];
}
