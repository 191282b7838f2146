import { EventEmitter } from 'node:events';
import { inspect } from 'node:util';
import { Getter, OverloadingGetter, OverloadingSetter, Setter, Singleton, TypeChecker } from 'relayware/traits';
import { describe, expect, it } from 'vitest';

class Person extends Getter(Setter()) {
  #name = 'Ada';
  age = 36;

  _magicGetFullName() {
    return this.#name;
  }

  _magicSetFullName(name) {
    this.#name = name.trim();
  }

  _magicGetInitial() {
    return this.fullName[0];
  }
}

class Bag extends OverloadingGetter(OverloadingSetter()) {
  declared = 1;
}

describe('Getter and Setter', () => {
  it('call the magic methods on the instance itself', () => {
    const [person, other] = [new Person(), new Person()];
    person.fullName = ' Grace ';
    expect([person.fullName, person.initial, other.fullName]).toEqual(['Grace', 'G', 'Ada']);
  });

  it('leave real properties alone', () => {
    const person = new Person();
    person.age = undefined;
    expect(person.age).toBeUndefined();
  });

  it('name the class and the property that has no method', () => {
    expect(() => new Person().email).toThrow(
      new TypeError('Cannot read "email" of Person: no such property, and no _magicGetEmail()'),
    );
    expect(() => Object.assign(new Person(), { initial: 'x' })).toThrow(/Cannot write "initial" of Person/);
  });

  it('each leave the other kind of access as it was', () => {
    expect(Object.assign(new (Getter())(), { a: 1 }).a).toBe(1);
    expect(new (Setter())().a).toBeUndefined();
  });

  it('find the methods of a subclass and of the base', () => {
    class Base {
      constructor(id) {
        this.id = id;
      }
      _magicGetDouble() {
        return this.id * 2;
      }
    }
    class Middle extends Setter(Getter(Base)) {}
    class Leaf extends Middle {
      _magicGetTriple() {
        return this.id * 3;
      }
    }
    const leaf = new Leaf(2);
    expect([leaf.double, leaf.triple, leaf instanceof Base]).toEqual([4, 6, true]);
  });

  it('work on built-in bases', () => {
    expect(new (Getter(Map))([['a', 1]]).get('a')).toBe(1);
    expect(inspect(new (Getter(Error))('boom'))).toContain('boom');
    expect(new (Getter(Setter(EventEmitter)))().on('a', () => {}).emit('a')).toBe(true);
  });

  it('refuse a base that is no class', () => {
    expect(() => Getter({})).toThrow('Getter(Base) takes a class or nothing');
  });
});

describe('OverloadingGetter and OverloadingSetter', () => {
  it('keep unknown properties in the instance’s own _data, and read a missing one as null', () => {
    const bag = Object.assign(new Bag(), { colour: 'red', count: 0, declared: 2 });
    expect([bag.colour, bag.count, bag.size, new Bag().colour]).toEqual(['red', 0, null, null]);
    expect(bag._data).toEqual({ colour: 'red', count: 0 });
  });

  it('use the _data that a class declares', () => {
    class Defaults extends OverloadingGetter() {
      _data = { port: 80 };
    }
    expect(new Defaults().port).toBe(80);
  });

  it('keep __proto__ as data', () => {
    const bag = Object.assign(new Bag(), JSON.parse('{"__proto__":{"admin":true}}'));
    expect([bag instanceof Bag, bag.admin, Object.keys(bag._data)]).toEqual([true, null, ['__proto__']]);
  });

  it.each([
    ['outside', Getter(Setter(OverloadingGetter(OverloadingSetter())))],
    ['inside', OverloadingSetter(OverloadingGetter(Setter(Getter())))],
  ])('come after the magic methods of traits %s them', (_where, Base) => {
    class Both extends Base {
      _magicGetLoud() {
        return this.word.toUpperCase();
      }
      _magicSetLoud(word) {
        this.word = word.toLowerCase();
      }
    }
    const both = Object.assign(new Both(), { loud: 'Hi' });
    expect([both.loud, both._data, both.other]).toEqual(['HI', { word: 'hi' }, null]);
  });
});

describe.each([
  ['Getter', Getter],
  ['Setter', Setter],
  ['OverloadingGetter', OverloadingGetter],
  ['OverloadingSetter', OverloadingSetter],
  ['TypeChecker', TypeChecker],
  ['several traits', () => TypeChecker(Getter(Singleton(Setter())))],
])('an instance with %s', (_name, Trait) => {
  class Thing extends Trait() {
    #secret = 7;
    shown = 1;
    reveal() {
      return this.#secret;
    }
  }
  const thing = Thing.getInstance?.() ?? new Thing();

  it('can be awaited, serialised, logged and turned into a string, and keeps its private fields', async () => {
    expect((await thing) === thing).toBe(true);
    expect(JSON.parse(JSON.stringify(thing)).shown).toBe(1);
    expect(inspect(thing)).toMatch(/^Thing \{.*shown: 1 \}$/);
    expect([`${thing}`, thing.reveal()]).toEqual(['[object Object]', 7]);
  });
});
