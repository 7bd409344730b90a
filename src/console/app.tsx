import { useErrorBoundary, useRef } from 'preact/hooks';
import { ConnectorPage } from './connector/connector-page.tsx';
import { EditPage } from './connector/edit-page.tsx';
import { OverviewPage } from './overview/overview-page.tsx';
import { Notice } from './parts/notice.tsx';
import { Page } from './parts/page.tsx';
import { Empty } from './parts/panel.tsx';
import { ThemeSwitch } from './parts/theme-switch.tsx';
import { LINKS, type Place, usePlace } from './state/place.ts';
import { WizardPage } from './wizard/wizard-page.tsx';

function CurrentPage({ place }: { place: Place }) {
  const [fault] = useErrorBoundary();
  if (fault) {
    return (
      <Page title="This page could not be drawn">
        <Notice tone="bad" title={String(fault)}>
          Reload the page. No connector is affected.
        </Notice>
      </Page>
    );
  }
  switch (place.page) {
    case 'overview':
      return <OverviewPage />;
    case 'wizard':
      return <WizardPage />;
    case 'connector':
      return <ConnectorPage name={place.name} />;
    case 'edit':
      return <EditPage name={place.name} />;
    case 'unknown':
      return (
        <Page title="No such page">
          <Empty icon="search" title="There is nothing at this address">
            <a href={LINKS.overview}>See all connectors</a>
          </Empty>
        </Page>
      );
  }
}

export function App() {
  const place = usePlace();
  const main = useRef<HTMLElement>(null);
  return (
    <>
      <header class="top-bar">
        <div class="top-bar-inner">
          <button type="button" class="button skip" onClick={() => main.current?.focus()}>
            Skip to content
          </button>
          <a class="brand" href={LINKS.overview}>
            <img src="icon.svg" alt="" width="26" height="26" />
            Tailrace
          </a>
          <nav aria-label="Main">
            <a href={LINKS.overview} aria-current={place.page === 'overview' ? 'page' : undefined}>
              Connectors
            </a>
            <a href={LINKS.wizard} aria-current={place.page === 'wizard' ? 'page' : undefined}>
              New
            </a>
          </nav>
          <ThemeSwitch />
        </div>
      </header>
      <main ref={main} tabIndex={-1}>
        <CurrentPage key={JSON.stringify(place)} place={place} />
      </main>
    </>
  );
}
