import { ContractBuilder } from '../contract-builder.js';
import type { ValidationMiddlewareOptions } from './options.js';
import { ValidationMiddleware } from './validation-middleware.js';

/** Makes the middleware for one document. A broken one is an `InvalidDocument`. */
export class ValidationMiddlewareBuilder extends ContractBuilder {
  async getValidationMiddleware(options: ValidationMiddlewareOptions = {}): Promise<ValidationMiddleware> {
    return new ValidationMiddleware(await this.load(), options);
  }
}
