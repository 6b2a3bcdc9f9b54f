// Line icons on a grid of 24. They only decorate: the text or label beside them carries the meaning.
import type { JSX } from 'preact';

const PATHS = {
  list: 'M9 6h11M9 12h11M9 18h11M4 6h.5M4 12h.5M4 18h.5',
  ring: 'M15 4.6a8 8 0 0 1 5 7.9M17 18.2a8 8 0 0 1-10 0M4 12.5a8 8 0 0 1 5-7.9M12 3v2M19.8 16.5l-1.6-1M4.2 16.5l1.6-1',
  bell: 'M4.5 17h15L18 14v-4a6 6 0 0 0-12 0v4zM10 20.5h4',
  plus: 'M12 5v14M5 12h14',
  search: 'M4 11a7 7 0 1 0 14 0a7 7 0 1 0-14 0M16 16l4.5 4.5',
  pause: 'M9 5v14M15 5v14',
  play: 'M7 5v14l12-7z',
  edit: 'M4 20l1-5L16 4l4 4L9 19zM13.5 6.5l4 4',
  cross: 'M6 6l12 12M18 6L6 18',
  sun: 'M8 12a4 4 0 1 0 8 0a4 4 0 1 0-8 0M12 3v1M12 20v1M3 12h1M20 12h1M5.6 5.6l.7.7M17.7 17.7l.7.7M5.6 18.4l.7-.7M17.7 6.3l.7-.7',
  moon: 'M10 4a8.2 8.2 0 1 0 10 10A7.5 7.5 0 0 1 10 4',
  exit: 'M10 4H5v16h5M10 12h10M16 8l4 4-4 4',
  alert: 'M12 4l9 16H3zM12 10.5v4M12 17.2v.1',
  chart: 'M3 17h5v-6h5v3h4V6h4',
  send: 'M20 4L4 11l6 3 3 6zM10 14l4-4',
  back: 'M14 6l-6 6 6 6',
  next: 'M10 6l6 6-6 6',
} as const;

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { readonly name: IconName }): JSX.Element {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
