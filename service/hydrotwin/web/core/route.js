// Where the page is: #/PLANT/VIEW?options, so that every view can be bookmarked and shared.

export function readRoute() {
  const [path, query = ""] = location.hash.replace(/^#\/?/, "").split("?");
  const [plant, view] = path.split("/").map((part) => new URLSearchParams(`p=${part}`).get("p"));
  return { plant, view, options: new URLSearchParams(query) };
}

export const FLEET = "#/?fleet";

export function link(plant, view, options = {}) {
  const pairs = Object.entries(options).flatMap(([key, values]) =>
    [values ?? []].flat().map((value) => [key, value]),
  );
  const query = new URLSearchParams(pairs).toString();
  return `#/${encodeURIComponent(plant.id)}/${view}${query && `?${query}`}`;
}

/** Put a view's options in the address bar without opening it anew. */
export const remember = (target) => history.replaceState(null, "", target);
