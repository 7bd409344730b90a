import { request as http } from 'node:http';
import { request as https } from 'node:https';
import { text } from 'node:stream/consumers';

/** Unlike `fetch`, it sends any header and any bytes, and takes TLS options. */
export async function rawRequest(url, { body = undefined, ...options } = {}) {
  const response = await new Promise((resolve, reject) => {
    (url.startsWith('https') ? https : http)(url, { agent: false, ...options }, resolve)
      .on('error', reject)
      .end(body);
  });
  return { status: response.statusCode, headers: response.headers, text: await text(response) };
}
