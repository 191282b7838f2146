import type { OperationMatch } from 'relayware/openapi';

export interface Pet {
  id: number;
  name: string;
  kind: string;
}

export const NO_SUCH_PET = { message: 'There is no such pet' };

/** The stock. Each server has its own, so that the same requests get the same answers from all three. */
export class Shop {
  readonly #pets: Pet[] = [
    { id: 1, name: 'Rex', kind: 'dog' },
    { id: 2, name: 'Tom', kind: 'cat' },
    { id: 3, name: 'Wanda', kind: 'fish' },
  ];

  /** Takes the query as the validator leaves it: decoded, typed, and with the default limit filled in. */
  list(match: OperationMatch | undefined): Pet[] {
    const { kind, limit }: { kind?: string[]; limit?: number } = match?.params.query ?? {};
    return this.#pets.filter((pet) => kind?.includes(pet.kind) ?? true).slice(0, limit);
  }

  find(id: string | undefined): Pet | undefined {
    return this.#pets.find((pet) => pet.id === Number(id));
  }

  add(details: Omit<Pet, 'id'>): Pet {
    const pet = { id: this.#pets.length + 1, ...details };
    this.#pets.push(pet);
    return pet;
  }
}
