import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { Icon } from './icon.tsx';

interface PageProps {
  readonly title: string;
  readonly parent?: { readonly label: string; readonly link: string };
  readonly badge?: ComponentChildren;
  readonly summary?: ComponentChildren;
  readonly actions?: ComponentChildren;
  readonly children: ComponentChildren;
}

export function Page({ title, parent, badge, summary, actions, children }: PageProps) {
  const heading = useRef<HTMLHeadingElement>(null);
  useLayoutEffect(() => {
    document.title = `${title} · Tailrace`;
    scrollTo(0, 0);
    heading.current?.focus({ preventScroll: true });
  }, [title]);
  return (
    <div class="stack">
      <div class="page-head">
        <div>
          <div class="page-title">
            {parent && (
              <span class="crumb">
                <a href={parent.link}>{parent.label}</a>
                <Icon name="chevron" />
              </span>
            )}
            <h1 ref={heading} tabIndex={-1}>
              {title}
            </h1>
            <span role="status">{badge}</span>
          </div>
          {summary && <p class="muted">{summary}</p>}
        </div>
        {actions && <div class="row">{actions}</div>}
      </div>
      {children}
    </div>
  );
}
