import { IncomingMessage, ServerResponse } from 'node:http';
import type { Application, Express } from 'express';
import type { MessageClasses } from '../node/guest/visit.js';

const known = new WeakMap<Application, MessageClasses>();

/** Classes whose instances are born with an app's prototypes. Setting those afterwards makes an object slow. */
export function classesOf(app: Application): MessageClasses {
  let classes = known.get(app);
  if (classes === undefined) {
    classes = {
      Request: withPrototype(IncomingMessage, (app as Express).request),
      Response: withPrototype(ServerResponse, (app as Express).response),
    };
    known.set(app, classes);
  }
  return classes;
}

function withPrototype<Class extends new (argument: never) => object>(base: Class, prototype: object): Class {
  function Message(this: object, argument: unknown): void {
    Reflect.apply(base, this, [argument]);
  }
  Message.prototype = prototype;
  return Message as unknown as Class;
}
