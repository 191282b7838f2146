import { createServer, type Server } from 'node:http';
import express from 'express';
import type { Middleware } from 'relayware';
import { requestOf, toExpress } from 'relayware/express';
import { NO_SUCH_PET, Shop } from './shop.js';

export function expressServer(queue: Middleware[]): Server {
  const shop = new Shop();
  const app = express();
  app.use(toExpress(queue));

  app.get('/pets', (req, res) => {
    res.json(shop.list(requestOf(req).getAttribute('openapi')));
  });
  app.post('/pets', (req, res) => {
    res.status(201).json(shop.add(req.body));
  });
  app.get('/pets/:id', (req, res) => {
    const pet = shop.find(req.params.id);
    res.status(pet ? 200 : 404).json(pet ?? NO_SUCH_PET);
  });
  return createServer(app);
}
