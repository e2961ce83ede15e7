// The uploads prove something only if the stand-in can refuse a request.
import { serve } from '../support/servers.ts';
import { testRejections } from './rejections.ts';
import { standIn } from './stand-in.ts';

const { url } = await serve(standIn({ product: 'OpenSearch' }).handle);

testRejections(async (method, path, body, type = 'application/json') => {
  const text = typeof body === 'object' ? JSON.stringify(body) : body;
  const response = await fetch(url + path, { method, body: text, headers: { 'content-type': type } });
  return { ...(await response.json()), httpStatus: response.status };
});
