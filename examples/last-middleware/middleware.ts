import { AbstractMiddleware, type HttpResponse, type ServerRequest } from 'relayware';

export class MiddlewareOne extends AbstractMiddleware {
  protected override processRequest(request: ServerRequest): ServerRequest {
    return request.withAttribute('LastMiddlewarePassed', 'MiddlewareOne');
  }
}

export class MiddlewareTwo extends AbstractMiddleware {
  protected override processRequest(request: ServerRequest): ServerRequest {
    return request.withAttribute('LastMiddlewarePassed', 'MiddlewareTwo');
  }

  protected override processResponse(response: HttpResponse): HttpResponse {
    // This is the request as the innermost middleware left it, not as this one passed it on.
    const last = this.requestHandler.request.getAttribute('LastMiddlewarePassed');
    return response.withStatus(last === 'MiddlewareTwo' ? 200 : 500);
  }
}
