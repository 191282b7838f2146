import { Getter, Singleton } from 'relayware/traits';
import { describe, expect, it } from 'vitest';

describe('Singleton', () => {
  class Named {
    constructor(name) {
      if (name === 'bad') throw new Error('bad name');
      this.name = name;
    }
  }

  it('constructs once for each class, and ignores later arguments', () => {
    class Parent extends Singleton(Named) {}
    class Child extends Parent {}
    expect(Parent.getInstance('first')).toBe(Parent.getInstance('second'));
    expect([Parent.getInstance().name, Child.getInstance('child').name]).toEqual(['first', 'child']);
    expect(Child.getInstance()).toBeInstanceOf(Child);
  });

  it('refuses new, before and after the first instance', () => {
    class Config extends Singleton() {}
    expect(() => new Config()).toThrow('Config is a singleton: call Config.getInstance()');
    Config.getInstance();
    expect(() => new Config()).toThrow(TypeError);
  });

  it('tries again after a constructor that throws', () => {
    class Config extends Singleton(Named) {}
    expect(() => Config.getInstance('bad')).toThrow('bad name');
    expect(() => new Config()).toThrow('is a singleton');
    expect(Config.getInstance('good').name).toBe('good');
  });

  it('lets a constructor use another singleton, but not itself', () => {
    class Log extends Singleton() {}
    class App extends Singleton() {
      log = Log.getInstance();
    }
    class Loop extends Singleton() {
      self = Loop.getInstance();
    }
    expect(App.getInstance().log).toBe(Log.getInstance());
    expect(() => Loop.getInstance()).toThrow('while Loop was being constructed');
  });

  it('can be applied twice', () => {
    class Twice extends Singleton(Getter(Singleton())) {}
    expect(Twice.getInstance() instanceof Twice).toBe(true);
  });
});
