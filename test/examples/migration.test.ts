import supertest from 'supertest';
import { expect, it } from 'vitest';
import { createApp } from '../../examples/migration/app.js';

it('serves both halves of the migration example with one login', async () => {
  const app = await createApp();
  await app.ready();
  const agent = supertest.agent(app.server);
  await agent.put('/basket/leash').expect(401);
  await agent.post('/login').send({ user: 'ann' }).expect(200, { servedBy: 'Express', user: 'ann' });
  const moved = await agent.put('/basket/leash').expect(200, { servedBy: 'Fastify', user: 'ann', basket: ['leash'] });
  await agent.get('/basket').expect(200, { servedBy: 'Express', user: 'ann', basket: ['leash'] });
  expect(moved.headers['x-content-type-options']).toBe('nosniff');
});
