type Fields<Value> = Record<symbol, Value>;

/** A field that Fastify keeps under a symbol. It is found by name, so it works with whichever copy the app uses. */
export class PrivateField<Value> {
  #key: symbol | undefined;

  constructor(private readonly description: string) {}

  get(holder: object): Value {
    return (holder as Fields<Value>)[this.#keyOf(holder)] as Value;
  }

  set(holder: object, value: Value): void {
    (holder as Fields<Value>)[this.#keyOf(holder)] = value;
  }

  #keyOf(holder: object): symbol {
    if (this.#key !== undefined && this.#key in holder) return this.#key;
    for (let each: object | null = holder; each !== null; each = Object.getPrototypeOf(each)) {
      this.#key = Object.getOwnPropertySymbols(each).find(({ description }) => description === this.description);
      if (this.#key !== undefined) return this.#key;
    }
    throw new Error(`relayware does not support this version of Fastify: it has no ${this.description}`);
  }
}
