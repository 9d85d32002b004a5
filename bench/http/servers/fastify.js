import Fastify from 'fastify';
import { otherRoutes, report } from './report.js';

let count = 0;
const app = Fastify();
for (const name of otherRoutes) app.get(`/${name}/:id`, (request) => ({ id: request.params.id }));
app.get('/hello/:name', (request) => {
  count++;
  return { message: `Hello, ${request.params.name}` };
});
await app.listen({ port: 0, host: '127.0.0.1' });
report(app.server.address().port, () => count);
