// The server's clock, since a console's own may be far off.

let offset = 0;

export const now = () => Date.now() / 1000 + offset;

export function setClock(serverTime) {
  offset = serverTime - Date.now() / 1000;
}
