// Talking to the server. Paths are relative, so that a proxy can serve the map under any prefix.

export class HttpError extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

export const useToken = (token) => sessionStorage.setItem("token", token);

async function request(path, { headers, ...options } = {}) {
  const token = sessionStorage.getItem("token");
  headers = { ...headers, ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(path, { ...options, headers });
  if (!response.ok) throw new HttpError(response.status, (await response.json()).detail);
  return response;
}

export const get = async (path, query = {}) => (await request(`${path}?${new URLSearchParams(query)}`)).json();

export async function send(method, path, body) {
  const headers = { "Content-Type": "application/json" };
  return (await request(path, { method, headers, body: JSON.stringify(body) })).json();
}

/** Server-sent events, read by hand because EventSource cannot send a token. */
export async function* events(path) {
  const reader = (await request(path)).body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk; !(chunk = await reader.read()).done; ) {
    const blocks = (rest + chunk.value).split("\n\n");
    rest = blocks.pop();
    for (const [index, block] of blocks.entries()) {
      const [, name, data] = block.match(/^event: (\S+)\ndata: (.*)$/s) ?? [];
      const isOutdated = blocks[index + 1]?.startsWith(`event: ${name}\n`);
      if (name && !isOutdated) yield [name, JSON.parse(data)];
    }
  }
}
