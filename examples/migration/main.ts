// An Express app that is half moved to Fastify. Run it with: npx tsx examples/migration/main.ts
import { createApp } from './app.js';

const app = await createApp();
const url = await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT ?? 3000) });

console.log(`Listening on ${url}. Log in on the Express half, fill the basket on the Fastify half, and read it back:

  curl -c cookies.txt -H 'content-type: application/json' -d '{"user":"ann"}' ${url}/login
  curl -b cookies.txt -X PUT ${url}/basket/leash
  curl -b cookies.txt ${url}/basket`);
