// The head of a view, and of each card in it.
import type { ComponentChildren, JSX } from 'preact';
import { useId, useLayoutEffect, useRef } from 'preact/hooks';

interface TitleProps {
  readonly text: string;
  readonly badge?: ComponentChildren;
  readonly detail?: ComponentChildren;
  /** The view's actions. */
  readonly children?: ComponentChildren;
}

/** It takes the focus, so that keyboards and screen readers arrive with the new view. */
export function Title({ text, badge, detail, children }: TitleProps): JSX.Element {
  const heading = useRef<HTMLHeadingElement>(null);

  useLayoutEffect(() => {
    document.title = `${text} · peercq`;
    heading.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [text]);

  return (
    <div class="title">
      <div>
        <div class="title-line">
          <h1 ref={heading} tabIndex={-1}>
            {text}
          </h1>
          {badge}
        </div>
        {detail && <p class="muted">{detail}</p>}
      </div>
      <div class="actions">{children}</div>
    </div>
  );
}

interface CardProps {
  readonly title: string;
  readonly aside?: ComponentChildren;
  readonly children: ComponentChildren;
}

export function Card({ title, aside, children }: CardProps): JSX.Element {
  const id = useId();
  return (
    <section class="card" aria-labelledby={id}>
      <div class="card-head">
        <h2 id={id}>{title}</h2>
        {aside}
      </div>
      {children}
    </section>
  );
}
