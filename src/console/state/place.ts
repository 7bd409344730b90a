import { useEffect, useState } from 'preact/hooks';

export type Place =
  { readonly page: 'overview' | 'wizard' | 'unknown' } | { readonly page: 'connector' | 'edit'; readonly name: string };

export const LINKS = {
  overview: '#/',
  wizard: '#/new',
  connector: (name: string) => `#/connectors/${encodeURIComponent(name)}`,
  edit: (name: string) => `${LINKS.connector(name)}/edit`,
};

function placeOf(hash: string): Place {
  if (hash === '' || hash === LINKS.overview) return { page: 'overview' };
  if (hash === LINKS.wizard) return { page: 'wizard' };
  const [, name, edit] = /^#\/connectors\/([^/]+)(\/edit)?$/.exec(hash) ?? [];
  if (name === undefined) return { page: 'unknown' };
  try {
    return { page: edit ? 'edit' : 'connector', name: decodeURIComponent(name) };
  } catch {
    return { page: 'unknown' };
  }
}

export function goTo(link: string): void {
  location.hash = link;
}

export function usePlace(): Place {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = () => setHash(location.hash);
    follow();
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, []);
  return placeOf(hash);
}
