// The REST API, and the token that opens it.

const TOKEN = "hydrotwin.token";
const PATIENCE_S = 20;

export class ApiError extends Error {
  /** `status` is 0 where the server did not answer. */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** Kept for this tab only, so that closing it signs out. */
export const token = {
  get: () => sessionStorage.getItem(TOKEN),
  set: (text) => sessionStorage.setItem(TOKEN, text),
  forget: () => sessionStorage.removeItem(TOKEN),
};

/** Relative to the page, which may stand under any path of a proxy. A list repeats its key. */
export function apiUrl(path, query = {}) {
  const url = new URL(`api/v1/${path}`, document.baseURI);
  for (const [key, values] of Object.entries(query)) {
    for (const value of [values ?? []].flat()) url.searchParams.append(key, value);
  }
  return url;
}

export async function request(path, { query, body, patience = PATIENCE_S } = {}) {
  const headers = { "Content-Type": "application/json" };
  if (token.get()) headers.Authorization = `Bearer ${token.get()}`;
  const response = await fetch(apiUrl(path, query), {
    method: body ? "POST" : "GET",
    headers,
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(patience * 1000),
  }).catch(() => {
    throw new ApiError(0, "the server does not answer");
  });
  if (response.ok) return response;
  if (response.status === 401) window.dispatchEvent(new Event("unauthorised"));
  const problem = await response.json().catch(() => ({}));
  throw new ApiError(response.status, problem.detail ?? `the server answered ${response.status}`);
}

async function json(path, options) {
  const response = await request(path, options);
  return response.json().catch(() => {
    throw new ApiError(0, "the server's answer was cut short");
  });
}

export const get = (path, query) => json(path, { query });
export const post = (path, body, options) => json(path, { ...options, body });
