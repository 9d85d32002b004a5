import { createServer } from 'node:http';
import { report } from './report.js';

let count = 0;
const server = createServer((request, response) => {
  count++;
  const body = JSON.stringify({ message: `Hello, ${request.url.slice('/hello/'.length)}` });
  response.writeHead(200, {
    'content-type': 'application/json; charset=utf-8',
    'content-length': Buffer.byteLength(body),
  });
  response.end(body);
});
server.listen(0, '127.0.0.1', () => report(server.address().port, () => count));
