import { ContractBuilder } from './contract-builder.js';
import {
  RequestValidator,
  ResponseValidator,
  RoutedRequestValidator,
  type ServerRequestValidator,
} from './validators.js';

/** Makes validators for one document. They share what is loaded and compiled. A broken one is an `InvalidDocument`. */
export class ValidatorBuilder extends ContractBuilder {
  async getServerRequestValidator(): Promise<ServerRequestValidator> {
    return new RequestValidator(await this.load());
  }

  /** For outgoing requests. */
  async getRequestValidator(): Promise<RequestValidator> {
    return new RequestValidator(await this.load());
  }

  async getRoutedRequestValidator(): Promise<RoutedRequestValidator> {
    return new RoutedRequestValidator(await this.load());
  }

  async getResponseValidator(): Promise<ResponseValidator> {
    return new ResponseValidator(await this.load());
  }
}
