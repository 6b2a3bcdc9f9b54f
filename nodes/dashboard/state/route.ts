// Which view is open. It is kept in the URL's fragment, so that Back and bookmarks work.
import { Observable } from './observable.ts';

export interface Route {
  /** Empty for the list. */
  readonly view: string;
  /** A CQ's id, or empty. */
  readonly id: string;
}

export const route = new Observable(currentRoute());
addEventListener('hashchange', () => route.set(currentRoute()));

export const links = {
  list: '#/',
  notifications: '#/notifications',
  create: '#/new',
  ring: (id = ''): string => `#/ring/${id}`,
  cq: (id: string): string => `#/cq/${id}`,
  edit: (id: string): string => `#/edit/${id}`,
};

function currentRoute(): Route {
  const [, view = '', id = ''] = location.hash.split('/');
  return { view, id };
}
